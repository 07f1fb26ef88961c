// The watched router's own tables. Of any other router there is only what its database implies.
import { call } from "./api.js";
import { button, describeError, element, heading, remark, row, table } from "./dom.js";
import { showTable } from "./routes.js";
import { costFrom } from "./topology.js";
import { repeat } from "./watch.js";

/** @typedef {Calls["live-table"]} Answer */

/**
 * @param {string} command
 * @param {(answer: Answer, self: string) => Content} present
 * @param {(view: View, name: string) => ReturnType<Panel>} compute for another router
 * @returns {Panel}
 */
const livePanel = (command, present, compute) => async (view) => {
  const { session, signal } = view;
  const self = session.watched?.self ?? "this router";
  const [name = self] = session.chosen;
  if (name !== self) {
    const back = button(`Show ${self}'s own`, () => session.choose(self));
    return [...await compute(view, name), row(back)];
  }
  const content = element("div");
  let shown = "";
  repeat(async () => {
    try {
      const answer = await call("live-table", { command }, signal);
      const text = JSON.stringify(answer);
      if (text !== shown) content.replaceChildren(...present(answer, self));
      shown = text;
    } catch (error) {
      shown = "";
      if (!signal.aborted) content.replaceChildren(remark(describeError(error)));
    }
  }, signal);
  return [content];
};

/**
 * @param {unknown} value
 * @returns {string | number | null}
 */
function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ") || null;
  return typeof value === "number" ? value : String(value ?? "") || null;
}

/**
 * @param {Answer} answer
 * @param {string} self
 */
const neighbors = ({ rows }, self) => [
  heading(`Neighbours of ${self}`),
  table(rows, {
    Neighbour: (entry) => plain(entry.hostname ?? entry.system_id),
    Interface: (entry) => plain(entry.interface),
    Level: (entry) => plain(entry.level),
    State: ({ state, reason }) => element("span", { className: state === "up" ? "new" : "bad" },
      [state, reason].filter(Boolean).join(": ")),
  }),
];

/**
 * @param {View} view
 * @param {string} name
 */
const computedNeighbors = ({ session }, name) => [
  heading(`Neighbours of ${name} (computed)`),
  remark(`These are its links in the database of ${session.watched?.self}; ${name} was not asked.`),
  table(session.topology.links.filter(({ from, to, cut }) => !cut && [from, to].includes(name)), {
    Neighbour: ({ from, to }) => (from === name ? to : from),
    Cost: (link) => costFrom(link, name),
    Level: (link) => link.level ?? null,
    LAN: (link) => link.lan ?? null,
  }),
];

/**
 * @param {Answer} answer
 * @param {string} self
 */
const routes = ({ rows, more }, self) => [
  heading(`Routing table of ${self}`),
  table(rows, {
    Prefix: (entry) => plain(entry.prefix),
    Protocol: (entry) => plain(entry.protocol),
    Metric: (entry) => plain(entry.metric),
    "Out of": (entry) => {
      const hops = /** @type {{interface?: string}[]} */ (entry.next_hops ?? []);
      return plain(hops.map((hop) => hop.interface)) ?? plain(entry.type);
    },
  }),
  remark(more ? `These are the first ${rows.length}; spate show routes has them all.` : ""),
];

/**
 * Every number that is not zero, named by the keys and the labels that lead to it.
 * @param {unknown} value
 * @param {string[]} path
 * @returns {[string, number][]}
 */
function countersIn(value, path) {
  if (typeof value === "number") return value ? [[path.join(" ").replaceAll("_", " "), value]] : [];
  if (Array.isArray(value)) return value.flatMap((item) => countersIn(item, path));
  if (typeof value !== "object" || value === null) return [];
  const label = Object.values(value).filter((member) => typeof member === "string").slice(0, 1);
  return Object.entries(value).flatMap(([key, member]) =>
    countersIn(member, [...path, ...label, key]));
}

/**
 * @param {Answer} answer
 * @param {string} self
 */
const counters = ({ members }, self) => [
  heading(`Counters of ${self}`),
  ...Object.entries(members).flatMap(([group, value]) => {
    const found = countersIn(value, []);
    return found.length ? [
      element("h3", {}, group.replaceAll("_", " ")),
      table(found, { Counter: ([name]) => name || group, Value: ([, count]) => count }),
    ] : [];
  }),
];

export const livePanels = {
  Neighbours: livePanel("show neighbors", neighbors, computedNeighbors),
  Routes: livePanel("show routes", routes, showTable),
  Counters: livePanel("show counters", counters, (_, name) => [
    heading(`No counters for ${name}`),
    remark("Counters are known only for the router that is watched."),
  ]),
};
