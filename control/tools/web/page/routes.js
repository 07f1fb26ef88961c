// One router's table and tree, or the paths between two.
import { ask } from "./api.js";
import { choosable, counted, element, figures, heading, omission, remark, table } from "./dom.js";

const MAX_PATHS_LISTED = 100;

/**
 * @param {string[][]} paths
 * @returns {Marks}
 */
function pathMarks(paths) {
  /** @type {Map<string, Marks["links"][number]>} */
  const links = new Map();
  for (const path of paths) {
    for (const [hop, to] of path.slice(1).entries()) {
      links.set(`${path[hop]}\n${to}`, [path[hop], to, "reached"]);
    }
  }
  return {
    routers: new Map(paths.flat().map((name) => [name, "reached"])),
    links: [...links.values()],
    destination: paths[0]?.at(-1),
  };
}

/**
 * A heading, which beside a running router must not pass for that router's own word.
 * @param {View} view
 * @param {string} text
 */
const titled = ({ session: { watched } }, text) => (watched ? [
  heading(`${text} (computed)`),
  remark(`Computed from the database of ${watched.self ?? "the router"}, and not read from a ` +
    "routing table. Static routes and other protocols play no part."),
] : [heading(text)]);

/**
 * Where routers further on choose by other levels, equal next hops need not be equally good.
 * @param {Levelled} route
 * @param {string} to
 */
const doubts = ({ highest_cost: most, partly_lost: lost }, to) => [
  ...(most ? [remark(`Some paths to ${to} cost more, up to ${most}.`)] : []),
  ...(lost ? [remark(`Some traffic to ${to} ends at a router that has no route to it.`)] : []),
];

/** @param {View} view */
async function showPaths(view) {
  const [from, to] = view.session.chosen;
  const answer = await ask(view, "path", [from, to]);
  const { cost, paths, count, count_is_exact: exact } = answer;
  view.map.mark(pathMarks(paths));
  const title = titled(view, `From ${from} to ${to}`);
  if (cost === null) return [...title, remark(`${to} is unreachable from ${from}.`)];

  const hops = Math.min(...paths.map((path) => path.length - 1));
  const items = paths.slice(0, MAX_PATHS_LISTED).map((path) =>
    choosable(element("li", {}, path.join(" › ")), () => view.map.mark(pathMarks([path]))));
  return [
    ...title,
    figures({
      cost,
      [count === 1 ? "path" : answer.highest_cost ? "paths" : "equal-cost paths"]:
        exact === false ? count.toPrecision(3) : count,
      [count > 1 ? "fewest hops" : hops === 1 ? "hop" : "hops"]: hops,
      ...(answer.level ? { level: answer.level } : {}),
    }),
    ...doubts(answer, to),
    element("ol", { className: "paths" }, ...items),
    ...omission(items.length, count),
  ];
}

/** @param {View} view */
export async function showTable(view) {
  const [from] = view.session.chosen;
  const { routes, unreachable } = await ask(view, "routes", [from]);
  view.map.mark({
    routers: new Map(routes.map(({ destination }) => [destination, "reached"])),
    links: routes.flatMap(({ destination, parents }) =>
      parents.map((parent) => /** @type {Marks["links"][0]} */ ([parent, destination, "reached"]))),
  });
  const lost = unreachable.length ? `, and ${unreachable.length} unreachable` : "";
  return [
    ...titled(view, `Routes of ${from}`),
    remark(`${counted(routes.length, "destination")}${lost}. Choose one to see its paths.`),
    table(routes.sort((a, b) => a.cost - b.cost), {
      Destination: (route) => route.destination,
      Cost: (route) => route.cost,
      "Next hops": (route) => route.next_hops.join(", "),
      ...(routes.some(({ level }) => level) ? { Level: (route) => route.level ?? null } : {}),
    }, (route) => view.session.choose(from, route.destination)),
    ...routes.flatMap((route) => doubts(route, route.destination)),
  ];
}

/** @type {Panel} */
export function routesPanel(view) {
  const { chosen, selection: { to } } = view.session;
  if (chosen.length) return chosen.length === 2 ? showPaths(view) : showTable(view);
  if (to !== undefined) {
    return [heading("Choose a router"), remark(`Click or name one to see its paths to ${to}.`)];
  }
  return [
    heading("Choose a router"),
    remark("Click one to see its routing table and its shortest-path tree, and then another to " +
      "see every shortest path between them."),
    remark(view.session.live ? "" : "Click a link to change its cost or to cut it. Drag a router " +
      "to move it, and scroll to zoom."),
  ];
}
