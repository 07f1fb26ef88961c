// The load of each link, now or at its worst, and what the plan's changes have done to it.
import { call } from "./api.js";
import { amountForm, demandNotes, demandsOpener } from "./demands.js";
import {
  button, complain, counted, element, figures, heading, omission, remark, row, table,
} from "./dom.js";
import { amountText, fullnessText, legendOf, colouringOf, peakOf } from "./load-colours.js";
import { groupsOf } from "./topology.js";

const SCOPES = {
  "": "Nothing fails",
  "links,routers,groups": "Worst single failure",
  links: "Worst link failure",
  routers: "Worst router failure",
};
const GROUP_SCOPES = { ...SCOPES, groups: "Worst group failure" };
const BASELINES = { all: "Since the first change", last: "Since the last change" };
const LISTS = { links: "By link", failures: "By failure" };

/** What the menus are set to. */
const wanted = { scope: "", baseline: "all", list: "links" };
let settingsOpen = false;
/** @type {WeakMap<Topology, Map<string, Loads>>} the latest topology's answers */
const answers = new WeakMap();

/**
 * @param {Topology} topology
 * @param {string} fail
 * @param {Work} work
 */
async function askLoads(topology, fail, { signal, onProgress }) {
  const request = fail ? { topology, question: "worst", fail } : { topology, question: "load" };
  return /** @type {Loads} */ (await call("ask", request, signal, onProgress));
}

/**
 * @param {Topology} topology
 * @param {string} key
 * @param {() => Promise<Loads>} compute
 */
async function remembered(topology, key, compute) {
  const known = answers.get(topology) ?? new Map();
  answers.set(topology, known.set(key, known.get(key) ?? await compute()));
  return /** @type {Loads} */ (known.get(key));
}

/**
 * An earlier state with today's demands, groups and links, of which the new ones are cut.
 * @param {Topology} old
 * @param {Topology} now
 * @returns {Topology}
 */
const comparable = (old, now) => ({
  ...now,
  routers: now.routers.map((router, index) => old.routers[index] ?? { ...router, down: true }),
  links: now.links.map((link, index) => {
    const was = old.links[index] ?? { ...link, cut: true };
    const { capacity, reverse_capacity: back } = was.capacity ? was : link;
    return { ...was, groups: link.groups, capacity, reverse_capacity: back };
  }),
});

/**
 * @param {Topology} topology
 * @param {Outage} outage
 * @returns {Topology}
 */
const suffering = (topology, { kind, routers, links }) => ({
  ...topology,
  routers: topology.routers.map((router) =>
    (kind === "router" && router.name === routers[0] ? { ...router, down: true } : router)),
  links: topology.links.map((link, index) =>
    (links?.includes(index) ? { ...link, cut: true } : link)),
});

/** @param {Way} way */
const wayName = ({ from, to, nth }) => `${from} → ${to}${nth ? ` (link ${nth})` : ""}`;
/** @param {Way} way */
const wayKey = ({ from, to, link }) => JSON.stringify([from, to, link]);
/** @param {Outage} outage */
const outageName = ({ kind, name }) => `${kind === "lan" ? "LAN" : kind} ${name}`;

/**
 * @param {keyof typeof wanted} setting
 * @param {Record<string, string>} names
 * @param {string} ariaLabel
 * @param {View} view
 */
function menu(setting, names, ariaLabel, view) {
  const node = element("select", { id: `traffic-${setting}`, ariaLabel }, ...Object.entries(names)
    .map(([value, name]) => new Option(name, value, false, value === wanted[setting])));
  node.onchange = () => {
    wanted[setting] = node.value;
    view.refresh();
  };
  return node;
}

/**
 * Colours the map with the answer, or with the loads during one failure.
 * @param {View} view
 * @param {Loads} loads
 */
function loadColours(view, loads) {
  const { topology } = view.session;
  const caption = element("div", { id: "traffic-shown", className: "row", role: "status" });
  let latest = 0;

  /** @param {Outage | null} [outage] */
  async function recolour(outage) {
    const turn = ++latest;
    const shown = outage ? await askLoads(suffering(topology, outage), "", view) : loads;
    if (turn !== latest || view.signal.aborted) return;
    view.map.mark({
      routers: new Map(topology.routers.map(({ name }) =>
        [name, outage?.kind === "router" && name === outage.routers[0] ? "failed" : "plain"])),
      links: [],
      failed: outage?.links,
      colouring: colouringOf(shown, topology),
    });
    caption.replaceChildren(...outage ? [
      remark(`The map shows the loads while ${outageName(outage)} has failed.`),
      button("Show the worst again", () => recolour()),
    ] : []);
  }

  view.onSelect(() => latest || recolour());
  return {
    caption,
    recolour: (/** @type {Outage | null} */ outage) => recolour(outage).catch(complain),
  };
}

/**
 * @param {Loads} loads
 * @param {Loads} [old]
 */
function summary(loads, old) {
  const { unit, fullest, most_cut_off: most } = loads;
  /** @param {(of: Loads) => string | number} read */
  const trend = (read) => (old && read(old) !== read(loads) ? `${read(old)} → ` : "") + read(loads);
  const cause = fullest?.failure ? `, when ${outageName(fullest.failure)} fails` : "";
  const sentences = [
    `${counted(loads.demands, "demand")}, with ` +
      `${amountText(loads.total, unit)}${unit ?? ""} in all.`,
    fullest && `The fullest is ${wayName(fullest)}${cause}.`,
    most && `Traffic is cut off by ${counted(loads.failures_that_cut_off ?? 0, "failure")}, and ` +
      `most by ${outageName(most)}.`,
  ];
  return [
    figures({
      fullest: trend((of) => (of.fullest ? fullnessText(of.fullest, unit) : "–")),
      "above capacity": trend((of) => of.over_capacity),
      [loads.failures ? "most cut off" : "undelivered"]: trend((of) =>
        amountText(of.failures ? of.most_cut_off?.cut_off ?? 0 : of.undelivered, unit)),
    }),
    remark(sentences.filter(Boolean).join(" ")),
  ];
}

/**
 * Those that the changes affect come first.
 * @param {Loads} loads
 * @param {Loads | undefined} old
 * @param {(way: LoadedWay) => void} choose
 */
function linkTable({ links, unit, failures }, old, choose) {
  const before = new Map(old?.links.map((way) => [wayKey(way), way]));
  /** @param {LoadedWay} way */
  const was = (way) => before.get(wayKey(way)) ?? way;
  /** @param {LoadedWay} way */
  const moved = (way) => Math.abs(peakOf(was(way)).load / peakOf(way).load - 1) > 1e-9;
  return table([...links.filter(moved), ...links.filter((way) => !moved(way))], {
    Link: wayName,
    ...old ? { Before: (way) => fullnessText(was(way), unit) } : {},
    [failures ? "Worst" : "Now"]: (way) => (way.down ? "down" : fullnessText(way, unit)),
    ...failures ? {
      "When this fails": ({ failure }) => (failure ? outageName(failure) : null),
    } : {
      Load: ({ load }) => amountText(load, unit),
      Capacity: ({ capacity }) => (capacity === null ? null : amountText(capacity, unit)),
    },
  }, choose);
}

/** @param {Loads} loads */
function undelivered({ undelivered_demands: demands, undelivered_count: count, unit }) {
  if (!count) return [];
  return [element("details", {},
    element("summary", { className: "bad" }, `${counted(count, "demand")} cannot be delivered`),
    table(demands, {
      From: ({ from }) => from, To: ({ to }) => to,
      Volume: ({ volume }) => amountText(volume, unit),
    }),
    ...omission(demands.length, count))];
}

/**
 * @param {import("./plan.js").Plan} plan
 * @param {Loads} loads
 */
function settings(plan, loads) {
  const lacking = loads.links.some(({ capacity }) => capacity === null);
  const onclick = () => void (settingsOpen = !node.open);
  const node = element("details", { id: "traffic-settings", open: lacking || settingsOpen },
    element("summary", { onclick }, "Demands and capacities"),
    demandsOpener(plan),
    amountForm(plan, "scale", { label: "Demands times", example: "1.3", action: "Scale" }),
    ...lacking ? [amountForm(plan, "capacity",
      { label: "Capacity of links without one", example: "10G", action: "Set for all" })] : []);
  return node;
}

/**
 * @param {View} view
 * @param {Loads} loads
 * @param {Loads | undefined} old
 * @param {(outage: Outage | null) => void} recolour
 */
function list({ session }, loads, old, recolour) {
  const { failures, unit } = loads;
  /** @param {Way} way */
  const select = ({ from, to, nth, lan }) => session.select(
    lan === undefined ? { from, to, nth: nth ?? 1 } : { from: from === lan ? to : from, lan });
  if (!failures || wanted.list === "links") {
    return linkTable(loads, old, (way) => {
      const { kind, name } = way.failure ?? {};
      select(way);
      recolour(failures?.find((tried) => tried.kind === kind && tried.name === name) ?? null);
    });
  }
  return table(failures, {
    Failure: outageName,
    Fills: ({ fills }) => fills && wayName(fills),
    To: ({ fills }) => fills && fullnessText(fills, unit),
    "Cut off": ({ cut_off: amount }) => (amount ? amountText(amount, unit) : null),
  }, (outage) => {
    if (outage.fills) select(outage.fills);
    recolour(outage);
  });
}

/** @param {View} view */
export async function trafficPanel(view) {
  const { editable: plan, topology } = view.session;
  if (!plan) return [];
  // The work goes on while routers are chosen.
  view.onSelect(() => {});
  if (!topology.demands) {
    return [heading("Traffic"), remark("Open or drop a file of demands to see the load on each " +
      "link: lines of source, destination and volume, a matrix, or REPETITA's .demands."),
    demandsOpener(plan)];
  }

  const scopes = groupsOf(topology).size ? GROUP_SCOPES : SCOPES;
  if (!(wanted.scope in scopes)) wanted.scope = "";
  const { scope, baseline } = wanted;
  const changes = plan.done.filter(({ change }) => change && change.kind !== "group");
  const start = changes.at(baseline === "all" ? 0 : -1)?.before;
  view.pin(row(menu("scope", scopes, "Failures", view),
    ...scope ? [menu("list", LISTS, "List", view)] : [],
    ...changes.length > 1 ? [menu("baseline", BASELINES, "Comparison", view)] : []));
  const loads = await remembered(topology, scope, () => askLoads(topology, scope, view));
  const old = start && await remembered(topology, `${scope} ${baseline}`,
    () => askLoads(comparable(start, topology), scope, view));
  const { caption, recolour } = loadColours(view, loads);
  return [
    ...summary(loads, old),
    legendOf(loads),
    ...[...demandNotes(plan), ...loads.notes].map((note) =>
      element("p", { className: "doubt" }, note)),
    ...undelivered(loads),
    settings(plan, loads),
    caption,
    list(view, loads, old, recolour),
  ];
}
