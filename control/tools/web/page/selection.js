// What is chosen. A selection is never changed: a new choice is a new object.
import { lansOf, linksBetween, routersOf } from "./topology.js";

export class Selection {
  /**
   * @param {object} parts
   * @param {string} [parts.from]
   * @param {string} [parts.to] may be given before `from`
   * @param {number} [parts.nth] one of the links between the two, from 1
   * @param {string} [parts.lan] in place of `to`: the attachment of `from` to this LAN
   */
  constructor({ from, to, nth, lan } = {}) {
    this.from = from;
    this.to = to;
    this.nth = nth;
    this.lan = lan;
  }

  /** None, the source, or the source and the destination. */
  get routers() {
    if (this.from === undefined) return [];
    return this.to === undefined || this.to === this.from ? [this.from] : [this.from, this.to];
  }

  /**
   * What is left of it in a topology: itself, if all is there.
   * @param {Topology} topology
   */
  within(topology) {
    const [from, to] = [this.from, this.to].map((name) =>
      (name !== undefined && routersOf(topology).has(name) ? name : undefined));
    const links = from === undefined || to === undefined ? [] : linksBetween(topology, from, to);
    const nth = this.nth && this.nth <= links.length ? this.nth : undefined;
    const lan = lansOf(topology).get(this.lan ?? "")?.has(from ?? "") ? this.lan : undefined;
    const whole = from === this.from && to === this.to && nth === this.nth && lan === this.lan;
    return whole ? this : new Selection({ from, to, nth, lan });
  }
}
