// Shared-risk groups: links that fail together.
import { edit } from "./changes.js";
import { heading, remark, table, toggle } from "./dom.js";
import { groupsOf } from "./topology.js";

/** @type {Panel} */
export function groupsPanel({ session, map, onSelect }) {
  const { topology } = session;
  onSelect(() => map.mark(null));

  /** @param {[string, Link[]]} group */
  function failSwitch([name, links]) {
    const cut = links.every((link) => link.cut);
    const act = () => edit(session, { kind: cut ? "restore-group" : "cut-group", routers: [name] });
    return toggle(`group ${name}`, cut ? "Restore group" : "Fail group", cut, act);
  }

  return [
    heading("Shared-risk groups"),
    remark("The links of a group fail together. Choose a row to find them on the map."),
    table([...groupsOf(topology)], {
      Group: ([name]) => name,
      Links: ([, links]) => links.length,
      Cut: ([, links]) => links.filter((link) => link.cut).length,
      Change: failSwitch,
    }, ([, links]) => map.mark({
      routers: new Map(), links: [], failed: links.map((link) => topology.links.indexOf(link)),
    })),
  ];
}
