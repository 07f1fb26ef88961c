// Dijkstra, one confirmed router at a time.
import { ask } from "./api.js";
import { element, heading, omission, remark, table } from "./dom.js";
import { player } from "./player.js";

const MAX_LISTED = 50;
const WHOLE_RUN_MS = 20000;

/**
 * @param {string} title
 * @param {Entry[]} entries
 */
const list = (title, entries) => [
  element("h3", {}, `${title}: ${entries.length}`),
  table(entries.slice(0, MAX_LISTED), {
    Router: (entry) => entry.router,
    Cost: (entry) => entry.cost,
    "Next hops": (entry) => entry.next_hops.join(", ") || null,
  }),
  ...omission(MAX_LISTED, entries.length),
];

/**
 * @param {Marks} marks
 * @param {Entry[]} entries
 * @param {"reached" | "waiting"} mark
 */
function addMarks(marks, entries, mark) {
  for (const { router, parents } of entries) {
    marks.routers.set(router, mark);
    parents.forEach((parent) => marks.links.push([parent, router, mark]));
  }
}

/** @param {View} view */
export async function stepsPanel(view) {
  const [root] = view.session.chosen;
  if (root === undefined) {
    return [heading("Dijkstra, step by step"), remark("Click the router that computes.")];
  }
  const { steps, count } = await ask(view, "steps", [root]);
  const lists = element("div");

  /** @param {number} step */
  function show(step) {
    const { confirmed: newest, tentative } = steps[step];
    const confirmed = steps.slice(0, step + 1).map((earlier) => earlier.confirmed);
    /** @type {Marks} */
    const marks = { routers: new Map(), links: [] };
    addMarks(marks, confirmed, "reached");
    addMarks(marks, tentative, "waiting");
    view.map.mark(marks);
    const reason = step ? `is the cheapest tentative router, at ${newest.cost}` : "starts, at 0";
    lists.replaceChildren(
      remark(`Step ${step + 1} of ${count}: ${newest.router} ${reason}, and is confirmed.`),
      ...list("Tentative", tentative),
      ...list("Confirmed, newest first", confirmed.reverse()));
  }

  const interval = Math.min(900, Math.max(120, WHOLE_RUN_MS / steps.length));
  return [
    heading(`Dijkstra from ${root}`),
    player(steps.length, interval, show, view.signal),
    lists,
  ];
}
