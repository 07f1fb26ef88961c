// One opened file with all the work done on it: its history, and where its routers stand.
// Each step through the history is followed by an "update" event.
import { call } from "./api.js";
import { Placement } from "./placement.js";

export class Plan extends EventTarget {
  /** @type {Step[]} */
  done = [];
  /** @type {Step[]} */
  undone = [];
  #saved;
  /** Steps wait for each other, since each starts from the result of the last. */
  #queue = /** @type {Promise<unknown>} */ (Promise.resolve());
  #waiting = 0;

  /**
   * @param {TopologyFile} file
   * @param {File[]} source what it was read from; none if the server read it
   */
  constructor(file, source = [], placement = new Placement(file.topology)) {
    super();
    this.file = file;
    this.source = source;
    this.placement = placement;
    this.#saved = file.topology;
  }

  get topology() {
    return this.done.at(-1)?.topology ?? this.file.topology;
  }

  /** Whether more than the places of its routers is unsaved. */
  get edited() {
    return this.topology !== this.#saved || this.#waiting > 0;
  }

  get unsaved() {
    return this.edited || this.placement.unsaved;
  }

  /**
   * Waits for the changes that were asked for before it, so that the file has them.
   * @param {(text: string) => void} write
   */
  save(write) {
    return this.#inTurn(() => {
      write(`${JSON.stringify(this.placement.writeInto(this.topology), null, 2)}\n`);
      this.#saved = this.topology;
      this.placement.unsaved = false;
    });
  }

  /** @param {() => unknown} step */
  #inTurn(step) {
    this.#waiting++;
    const taken = this.#queue.then(step).finally(() => {
      this.#waiting--;
      this.dispatchEvent(new Event("update"));
    });
    this.#queue = taken.catch(() => {});
    return taken;
  }

  /** @param {Omit<Step, "before">} step */
  #record(step) {
    this.done.push({ ...step, before: this.topology });
    this.undone = [];
  }

  /**
   * @param {Change} change
   * @param {Partial<Work>} work
   */
  apply(change, { signal, onProgress } = {}) {
    return this.#inTurn(async () => this.#record({
      change, ...await call("change", { topology: this.topology, ...change }, signal, onProgress),
    }));
  }

  /**
   * A step that changes no route.
   * @param {(topology: Topology) => Promise<Pick<Step, "topology" | "notes">>} amend
   * @param {string} title
   */
  replace(amend, title) {
    return this.#inTurn(async () => this.#record({ ...await amend(this.topology), title }));
  }

  undo() {
    return this.#inTurn(() => this.undone.push(...this.done.splice(-1)));
  }

  redo() {
    return this.#inTurn(() => this.done.push(...this.undone.splice(-1)));
  }
}
