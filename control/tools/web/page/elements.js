// A topology as the nodes and edges of the map. The mesh of a LAN becomes a hub with a spoke to
// each member. An edge's `links` are the indexes of the topology's links that it stands for.
import { costFrom, isMeshed, lansOf, linksBetween, pairKey, routersOf } from "./topology.js";

const MAX_LABEL = 26;
const MAX_METRIC = 16777215;

/** @param {string} name */
export const nodeId = (name) => `router ${name}`;
/**
 * @param {string} router
 * @param {string} lan
 */
export const spokeId = (router, lan) => `spoke ${JSON.stringify([router, lan])}`;
/** @param {string} name */
const shortened = (name) => (name.length > MAX_LABEL ? `${name.slice(0, MAX_LABEL - 1)}…` : name);

/** @param {Router} router */
export const describeRouter = ({ area, level, down, overloaded }) => [
  area ? `area ${area}` : "",
  level ? `level ${level}` : "",
  down ? "down" : "",
  overloaded ? "drained" : "",
].filter(Boolean);

/** @param {Link} link */
export const describeLink = ({ cut, level, lan, groups }) => [
  cut ? "cut" : "",
  level ? `level ${level} only` : "",
  lan ? `on the LAN ${lan}` : "",
  groups?.length ? `shared risk: ${groups.join(", ")}` : "",
].filter(Boolean);

/**
 * @param {Topology} topology
 * @returns {cytoscape.ElementDefinition[]}
 */
export function elementsOf(topology) {
  const indexes = new Map(topology.links.map((link, index) => [link, index]));
  /** @param {Link} link */
  const isDead = ({ cut, from, to }) =>
    Boolean(cut || routersOf(topology).get(from)?.down || routersOf(topology).get(to)?.down);
  /** @param {string | number} cost */
  const shown = (cost) => (topology.excludes_max_metric && cost === MAX_METRIC ? "∞" : cost);
  // Where all links are of one level, the level tells nothing apart.
  const mixed = new Set(topology.links.map(({ level }) => level)).size > 1;
  /**
   * @param {Link[]} links
   * @param {string | number} cost
   */
  function edgeData(links, cost) {
    const levels = new Set(links.map((link) => link.level));
    const level = (mixed && levels.size === 1 && links[0].level) || 0;
    const text = level ? `${cost} L${level}` : cost;
    return {
      links: links.map((link) => indexes.get(link)), dead: links.every(isDead), level,
      cost: text, label: text,
    };
  }

  const routers = topology.routers.map((router) => ({
    id: nodeId(router.name), name: router.name, label: shortened(router.name),
    down: Boolean(router.down), overloaded: Boolean(router.overloaded),
    title: [router.name, ...describeRouter(router)].join(" · "),
  }));
  const links = topology.links.filter((link) => !isMeshed(topology, link)).map((link) => {
    const { from, to, cost, reverse_cost: back } = link;
    const all = linksBetween(topology, from, to);
    const nth = all.indexOf(link) + 1;
    const costs = back === undefined ? cost : `${cost} from ${from}, ${back} from ${to}`;
    return {
      ...edgeData([link],
        back === undefined ? shown(cost) : `${shown(cost)} / ${shown(back)}`),
      id: pairKey(from, to) + nth, source: nodeId(from), target: nodeId(to),
      link, nth, parallel: all.length > 1 ? all.length : 0, choice: { from, to, nth },
      title: [`${all.length > 1 ? `Link ${nth} of ${all.length} · ` : ""}Cost ${costs}`,
        ...describeLink(link)].join(" · "),
    };
  });
  const lans = [...lansOf(topology)];
  const hubs = lans.map(([lan, members]) => ({
    id: `lan ${lan}`, name: lan, lan, label: shortened(lan),
    title: `The LAN ${lan} joins ${[...members.keys()].join(", ")}.`,
  }));
  const spokes = lans.flatMap(([lan, members]) => [...members].map(([from, mesh]) => {
    const costs = [...new Set(mesh.map((link) => shown(costFrom(link, from))))].join(", ");
    return {
      ...edgeData(mesh, costs),
      id: spokeId(from, lan), source: nodeId(from), target: `lan ${lan}`,
      choice: { from, lan }, title: `Cost ${costs} from ${from} into the LAN ${lan}`,
    };
  }));
  return [
    ...[...routers, ...links].map((data) => ({ data })),
    ...[...hubs, ...spokes].map((data) => ({ data, grabbable: false })),
  ];
}
