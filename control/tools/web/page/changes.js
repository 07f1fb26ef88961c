// Making a change, and what each one made so far did to the routes.
import { call } from "./api.js";
import { complain, counted, element, heading, remark, row, table, tell } from "./dom.js";
import { working } from "./progress.js";
import { routersMatching } from "./topology.js";

/** @type {Effect[]} */
const EFFECTS = ["lost", "gained", "longer", "shorter", "rerouted"];
const ROUTES_AT_A_TIME = 500;

/** @type {Set<string>} changes that the server has yet to answer */
const pending = new Set();

/** @param {Change} change */
function describeChange({ kind, routers, costs = [], nth }) {
  const names = routers.join(" – ") + (nth ? ` (link ${nth})` : "");
  const value = costs.join(" / ");
  return {
    down: `Took ${names} down`,
    up: `Brought ${names} up`,
    drain: `Drained ${names}`,
    undrain: `Undrained ${names}`,
    cut: `Cut ${names}`,
    restore: `Restored ${names}`,
    cost: `Set ${names} to ${value}`,
    capacity: `Set the capacity of ${names} to ${value}`,
    group: `Put ${names} in the group ${value}`,
    "cut-group": `Failed the group ${names}`,
    "restore-group": `Restored the group ${names}`,
    "add-link": `Linked ${names} at ${value}`,
    "add-router": `Added ${names}`,
  }[kind];
}

/** @param {Impact} [impact] */
function describeImpact(impact) {
  const parts = EFFECTS.flatMap((effect) =>
    (impact?.[effect] ? [`${impact[effect].toLocaleString("en")} ${effect}`] : []));
  return parts.length ? `Routes: ${parts.join(", ")}.` : "No route changed.";
}

/**
 * Makes a change and tells what came of it. Gives whether it was made, and is on the map.
 * @param {View["session"]} session
 * @param {Change} change
 */
export async function edit(session, change) {
  const plan = session.editable;
  const key = JSON.stringify(change);
  // A second press while the first is computed is impatience, and no wish for a second link.
  if (!plan || pending.has(key)) return false;
  let made = false;
  pending.add(key);
  await working("Comparing routes", async (work) => {
    await plan.apply(change, work);
    made = session.editable === plan;
    if (made) tell(`${describeChange(change)}. ${describeImpact(plan.done.at(-1)?.impact)}`);
  });
  pending.delete(key);
  return made;
}

/**
 * The rest of the routes is fetched as the table is scrolled.
 * @param {View} view
 * @param {Impact} impact
 * @param {(offset: number) => Promise<Impact>} fetchFrom
 */
function routeTable({ session }, impact, fetchFrom) {
  const total = impact.total ?? EFFECTS.reduce((sum, effect) => sum + impact[effect], 0);
  const rest = { total, from: async (/** @type {number} */ at) => (await fetchFrom(at)).routes };
  return [
    remark(`${counted(total, "route")}${total > impact.routes.length ? "; scroll for more" : ""}.`),
    table(impact.routes, {
      From: (route) => route.router,
      To: (route) => route.destination,
      Cost: ({ effect, old_cost: old, cost }) =>
        element("span", { className: effect }, `${old ?? "∞"} → ${cost ?? "∞"}`),
      "Next hops": (route) => route.next_hops.join(", ") || null,
    }, (route) => session.choose(route.router, route.destination), rest),
  ];
}

/**
 * @param {View} view
 * @param {Step} step
 * @param {Impact} impact
 */
function changedRoutes(view, { before, topology }, impact) {
  const ends = ["Only from", "Only to"].map((text) =>
    element("input", { className: "filter", placeholder: text, ariaLabel: text }));
  const effect = element("select", { ariaLabel: "Effect" }, new Option("Any effect", ""),
    ...EFFECTS.filter((name) => impact[name]).map((name) => new Option(name)));
  const list = element("div");
  let asking = new AbortController();
  view.signal.addEventListener("abort", () => asking.abort());

  async function show() {
    asking.abort();
    const { signal } = asking = new AbortController();
    const matches = ends.map(({ value }) => routersMatching(topology, value));
    const unclear = ends.find(({ value }, end) => value.trim() && matches[end].length !== 1);
    if (unclear) return list.replaceChildren(remark(`“${unclear.value}” is not one router.`));
    const filter = { from: matches[0][0], to: matches[1][0], effect: effect.value || undefined };
    /** @param {number} offset */
    const fetchFrom = (offset) =>
      call("impact", { before, topology, ...filter, offset, limit: ROUTES_AT_A_TIME }, signal);
    list.replaceChildren(remark("Comparing routes…"));
    const first = Object.values(filter).some(Boolean) ? await fetchFrom(0) : impact;
    return list.replaceChildren(...routeTable(view, first, fetchFrom));
  }

  for (const field of ends) field.setAttribute("list", "names");
  for (const field of [...ends, effect]) field.oninput = () => show().catch(complain);
  show();
  return [row(...ends, effect), list];
}

/** @type {Panel} */
export function changesPanel(view) {
  const done = view.session.plan?.done ?? [];
  view.onSelect(() => {});
  if (!done.length) {
    return [
      heading("No changes yet"),
      remark("Choose a router to take it down or drain it, or two to link them, change their " +
        "cost or cut their link. What each change does to the routes is listed here."),
    ];
  }
  return done.map((step, index) => {
    const { change, impact, title = "" } = step;
    return element("details", { open: index === done.length - 1 },
      element("summary", {}, change ? describeChange(change) : title),
      remark(describeImpact(impact)),
      ...(impact?.routes.length ? changedRoutes(view, step, impact) : []));
  }).reverse();
}
