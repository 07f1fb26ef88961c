// Every single failure, the worst first.
import { ask } from "./api.js";
import { figures, heading, remark, table } from "./dom.js";

/** @type {WeakMap<Topology, Answers["failures"]>} */
const surveys = new WeakMap();

/** @param {number | null} value */
const percent = (value) => (value === null ? "–" : `${value}%`);

/** @param {View} view */
export async function failuresPanel(view) {
  const { topology } = view.session;
  // The work goes on while routers are chosen.
  view.onSelect(() => {});
  const survey = surveys.get(topology) ?? await ask(view, "failures");
  surveys.set(topology, survey);
  /** @type {Failure | undefined} the row that made the selection */
  let picked;
  view.onSelect(() => {
    const { chosen, selection } = view.session;
    const [from, to] = chosen;
    const router = picked ? picked.kind === "router" : chosen.length === 1;
    const failed = picked?.links ?? [];
    view.map.mark(picked || chosen.length ? {
      routers: new Map(router ? [[from, "failed"]] : []),
      links: to === undefined || failed.length ? [] : [[from, to, "failed", selection.nth ?? 1]],
      failed,
    } : null);
  });

  /** @param {Failure} failure */
  function pick(failure) {
    const [from, to] = failure.routers;
    const link = topology.links[failure.links?.[0] ?? -1];
    const nth = to === undefined ? 0 : view.session.linksBetween(from, to).indexOf(link) + 1;
    picked = failure;
    view.session.select({ from, to, nth: nth || undefined });
    picked = undefined;
  }

  return [
    heading("Single failures, the worst first"),
    remark("Counts are ordered pairs of routers. Choose a row to find it on the map."),
    figures({
      "fast reroute, link failures": percent(survey.link_coverage_percent),
      "fast reroute, router failures": percent(survey.router_coverage_percent),
    }),
    table(survey.failures, {
      Failure: ({ name, routers }) => name ?? routers.join(" – "),
      "Cut off": (failure) => failure.disconnected,
      Longer: (failure) => failure.lengthened,
      "Reroute %": (failure) => failure.coverage_percent,
    }, pick),
  ];
}
