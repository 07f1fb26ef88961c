// The mode and the selection, which change only here. The page shows the watched router if there is
// one, and else the plan; watching leaves the plan as it is. Each change is followed by an "update"
// event, and whoever draws reads the state afresh.
import { call } from "./api.js";
import { describeError } from "./dom.js";
import { Plan } from "./plan.js";
import { Selection } from "./selection.js";
import { linksBetween, routersOf } from "./topology.js";
import { repeat, Watch } from "./watch.js";

/** @type {Topology} */
const NOTHING = { geographic: false, routers: [], links: [] };

export class Session extends EventTarget {
  /** @type {Plan | null} */
  #plan = null;
  /** @type {Watch | null} */
  #watch = null;
  #selection = new Selection();
  /** Ends all asking of the router. */
  #watching = new AbortController();
  /** Why there is no router to watch, while the page waits for one. */
  absence = "";

  get plan() {
    return this.#plan;
  }

  get watched() {
    return this.#watch;
  }

  get live() {
    return this.#watch !== null;
  }

  get shown() {
    return this.#watch ?? this.#plan;
  }

  /** The plan, while it is on the map. */
  get editable() {
    return this.#watch ? null : this.#plan;
  }

  get topology() {
    return this.shown?.topology ?? NOTHING;
  }

  get selection() {
    return this.#selection;
  }

  get chosen() {
    return this.#selection.routers;
  }

  /** @param {string} name */
  router(name) {
    return routersOf(this.topology).get(name);
  }

  /**
   * @param {string} a
   * @param {string} b
   */
  linksBetween(a, b) {
    return linksBetween(this.topology, a, b);
  }

  #update = () => {
    this.#selection = this.#selection.within(this.topology);
    this.dispatchEvent(new Event("update"));
  };

  /** @param {ConstructorParameters<typeof Selection>[0]} parts */
  select(parts) {
    this.#selection = new Selection(parts);
    this.#update();
  }

  /** @param {string[]} names */
  choose(...[from, to]) {
    this.select({ from, to });
  }

  /**
   * @param {string} from
   * @param {string} to
   * @param {number} [nth]
   */
  chooseLink(from, to, nth) {
    this.select({ from, to, nth });
  }

  #stopWatching() {
    this.#watching.abort();
    this.#watching = new AbortController();
    this.#watch = null;
  }

  /**
   * The one way in which a plan is replaced, so the one place that asks about unsaved work.
   * @param {Plan} plan
   */
  open(plan, selection = new Selection()) {
    const old = this.#plan;
    const loses = old?.placement === plan.placement ? old.edited : old?.unsaved;
    if (loses && !confirm("Discard the changes that are not saved?")) return false;
    this.#stopWatching();
    old?.removeEventListener("update", this.#update);
    this.#plan = plan;
    plan.addEventListener("update", this.#update);
    this.select(selection);
    return true;
  }

  planOnCopy() {
    const watch = this.#watch;
    if (watch) this.open(new Plan(watch.file, [], watch.placement), this.#selection);
  }

  returnToPlan() {
    this.#stopWatching();
    this.#update();
  }

  /** If the router does not answer, this throws and nothing changes. */
  async watch() {
    const { signal } = this.#watching;
    const answer = await call("live-topology", {}, signal);
    if (this.#watch) return;
    this.#watch = new Watch(answer);
    this.#watch.addEventListener("update", this.#update);
    this.#watch.follow(signal);
    this.select({ from: answer.self ?? undefined });
  }

  /** Watches as soon as there is a router, unless a file is opened first. */
  awaitRouter() {
    const found = new AbortController();
    this.#watching.signal.addEventListener("abort", () => found.abort());
    repeat(() => this.watch().then(() => found.abort(), (error) => {
      if (found.signal.aborted || this.absence === describeError(error)) return;
      this.absence = describeError(error);
      this.#update();
    }), found.signal);
  }
}
