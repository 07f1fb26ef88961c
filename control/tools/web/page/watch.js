// The running router's topology, asked for again and again.
import { call } from "./api.js";
import { Placement } from "./placement.js";
import { grouped, pairKey, routersOf } from "./topology.js";

const POLL_MS = 300;
/** A link that has left the database stays on the map this long, drawn as cut. */
const GHOST_MS = 120000;

/**
 * Each run starts a while after the last has ended, so a slow router is not pressed.
 * @param {() => Promise<void>} work
 * @param {AbortSignal} signal
 */
export async function repeat(work, signal) {
  while (!signal.aborted) {
    await work();
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
}

/** @param {Link} link */
const costsOf = ({ cost, reverse_cost: back = cost, level }) => `${[cost, back].sort()} ${level}`;

/** Remembers links, to show which have gone. */
class Ghosts {
  /** @type {{link: Link, seen: number}[]} */
  #known = [];

  /**
   * @param {Topology} topology
   * @returns {Topology}
   */
  addTo(topology) {
    const now = Date.now();
    const routers = routersOf(topology);
    const present = grouped(topology.links, ({ from, to }) => [pairKey(from, to)]);
    const recent = this.#known.filter(({ link, seen }) =>
      now - seen <= GHOST_MS && routers.has(link.from) && routers.has(link.to));
    const ghosts = [...grouped(recent, ({ link }) => [pairKey(link.from, link.to)])]
      .flatMap(([pair, known]) => {
        // Parallel links are told apart by their costs. One whose cost is new has not gone.
        const changed = (present.get(pair) ?? []).filter((link) => {
          const same = known.findIndex((old) => costsOf(old.link) === costsOf(link));
          return same < 0 || !known.splice(same, 1);
        });
        return known.slice(changed.length);
      });
    this.#known = [...topology.links.map((link) => ({ link, seen: now })), ...ghosts];
    const gone = ghosts.map(({ link }) => ({ ...link, cut: true }));
    return { ...topology, links: [...topology.links, ...gone] };
  }
}

/** Each change of the topology or of `trouble` is followed by an "update" event. */
export class Watch extends EventTarget {
  #ghosts = new Ghosts();
  /** Why the router does not answer; empty while it does. */
  trouble = "";

  /**
   * There is a watch only once the router has answered.
   * @param {Calls["live-topology"]} answer
   */
  constructor(answer) {
    super();
    this.self = answer.self;
    this.file = this.#fileOf(answer);
    this.placement = new Placement(answer.topology);
  }

  get topology() {
    return this.file.topology;
  }

  /**
   * @param {Calls["live-topology"]} answer
   * @returns {TopologyFile}
   */
  #fileOf({ topology, self, notes = [] }) {
    const path = self ?? "router";
    return { path, format: "live", notes, topology: this.#ghosts.addTo(topology) };
  }

  /** @param {AbortSignal} signal */
  follow(signal) {
    repeat(async () => {
      const { file, trouble } = this;
      try {
        const answer = await call("live-topology", {}, signal);
        const latest = this.#fileOf(answer);
        if (JSON.stringify(latest) !== JSON.stringify(file)) this.file = latest;
        this.self = answer.self;
        this.trouble = "";
      } catch (error) {
        if (signal.aborted) return;
        this.trouble = /** @type {Error} */ (error).message;
      }
      if (this.file !== file || this.trouble !== trouble) this.dispatchEvent(new Event("update"));
    }, signal);
  }
}
