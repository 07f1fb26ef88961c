// Questions about a topology that need no routing. A topology is never changed in place.

/**
 * @param {Link} link
 * @param {string} from
 */
export const costFrom = (link, from) =>
  link.from === from ? link.cost : (link.reverse_cost ?? link.cost);

/**
 * The same for both orders of the names.
 * @param {string} a
 * @param {string} b
 */
export const pairKey = (a, b) => JSON.stringify([a, b].sort());

/**
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => string[]} keysOf
 */
export function grouped(items, keysOf) {
  /** @type {Map<string, Item[]>} */
  const groups = new Map();
  for (const item of items) {
    for (const key of keysOf(item)) {
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key)?.push(item);
    }
  }
  return groups;
}

/**
 * @template Result
 * @param {(topology: Topology) => Result} compute
 * @returns {(topology: Topology) => Result}
 */
function remembered(compute) {
  const results = new WeakMap();
  return (topology) => {
    if (!results.has(topology)) results.set(topology, compute(topology));
    return results.get(topology);
  };
}

export const routersOf = remembered(({ routers }) =>
  new Map(routers.map((router) => [router.name, router])));

const pairsOf = remembered(({ links }) => grouped(links, ({ from, to }) => [pairKey(from, to)]));

/**
 * In file order, which is how parallel links are numbered.
 * @param {Topology} topology
 * @param {string} a
 * @param {string} b
 */
export const linksBetween = (topology, a, b) => pairsOf(topology).get(pairKey(a, b)) ?? [];

/**
 * The links over which a router sends to a neighbour: the cheapest, of the level that its route to
 * the destination has. Within its area that is level 1, however dear.
 * @param {Topology} topology
 * @param {string} from
 * @param {string} to
 */
export function linksUsed(topology, from, to, destination = to) {
  const [near, far] = [from, destination].map((name) => routersOf(topology).get(name));
  const level = near?.level === "1" || (near?.area === far?.area && far?.level !== "2") ? 1 : 2;
  const working = linksBetween(topology, from, to).filter((link) => !link.cut);
  const ofLevel = working.filter((link) => (link.level ?? level) === level);
  const usable = ofLevel.length ? ofLevel : working;
  const least = Math.min(...usable.map((link) => Number(costFrom(link, from))));
  return usable.filter((link) => Number(costFrom(link, from)) === least);
}

/** The links of each shared-risk group. */
export const groupsOf = remembered(({ links }) => grouped(links, ({ groups = [] }) => groups));

/**
 * For each LAN, each member's links in its mesh. A LAN of two routers is left out, since it is
 * as good as a link.
 */
export const lansOf = remembered(({ links }) => new Map(
  [...grouped(links, ({ lan }) => (lan === undefined ? [] : [lan]))]
    .map(([lan, mesh]) => /** @type {const} */ ([lan, grouped(mesh, ({ from, to }) => [from, to])]))
    .filter(([, members]) => members.size > 2)));

/**
 * @param {Topology} topology
 * @param {Link} link
 */
export const isMeshed = (topology, { lan }) => lan !== undefined && lansOf(topology).has(lan);

/**
 * The routers that a typed text may mean: the closest kind of match that there is.
 * @param {Topology} topology
 * @param {string} text
 */
export function routersMatching(topology, text) {
  /** @param {string} name */
  const folded = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const wanted = folded(text);
  /** @type {((name: string) => boolean)[]} */
  const tests = [
    (name) => name === text,
    (name) => name === text.trim(),
    (name) => folded(name) === wanted,
    (name) => folded(name).startsWith(wanted),
    (name) => folded(name).includes(wanted),
  ];
  const names = wanted ? [...routersOf(topology).keys()] : [];
  return tests.map((test) => names.filter(test)).find((found) => found.length) ?? [];
}
