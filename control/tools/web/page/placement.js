// Where the routers stand, and how that is read from a file's coordinates and written back.
// Projections do not depend on the routers, so that moving one never moves another on reopening.
import { around, LINK_LENGTH } from "./layout.js";
import { grouped } from "./topology.js";

/** @typedef {cytoscape.Position} Point */
/** @typedef {{toMap: (point: Point) => Point, toFile: (point: Point) => Point}} Projection */

const RADIAN = 180 / Math.PI;
const MAX_LATITUDE = 85;

/** @type {Projection} */
const PLANE = { toMap: ({ x, y }) => ({ x, y: -y }), toFile: ({ x, y }) => ({ x, y: -y }) };

/** @type {Projection} */
const MERCATOR = {
  toMap: ({ x, y }) => ({ x, y: -RADIAN * Math.asinh(Math.tan(y / RADIAN)) }),
  toFile: ({ x, y }) => ({
    x,
    y: Math.max(-MAX_LATITUDE, Math.min(MAX_LATITUDE, RADIAN * Math.atan(Math.sinh(-y / RADIAN)))),
  }),
};

/** @param {number[]} values */
const span = (values) => Math.max(...values) - Math.min(...values);

export class Placement {
  /** @type {Map<string, Point>} in the map's units; a router that is undone keeps its place */
  #points = new Map();
  /** @type {Map<string, string[]>} who still stands at the file's coordinates, and with whom */
  #unmoved = new Map();
  #projection = PLANE;
  #scale = 1;
  #fromFile = false;
  #dragged = false;
  unsaved = false;

  /**
   * Takes the file's coordinates, if enough routers have them to go by.
   * @param {Topology} topology
   */
  constructor({ routers, geographic }) {
    const placed = routers.flatMap(({ name, x, y }) =>
      (x === undefined || y === undefined ? [] : [{ name, x, y }]));
    const onEarth = geographic && placed.every(({ y }) => Math.abs(y) <= MAX_LATITUDE);
    const projection = onEarth ? MERCATOR : PLANE;
    const points = placed.map(projection.toMap);
    const extent = Math.max(span(points.map(({ x }) => x)), span(points.map(({ y }) => y)));
    if (2 * placed.length < routers.length || !(extent > 0 && extent < Infinity)) return;

    const size = 1.5 * LINK_LENGTH * Math.sqrt(routers.length);
    // What the page has saved is near enough to the usual size, and is taken as it is.
    const power = Math.round(Math.log2(size / extent));
    this.#scale = power >= -3 && power <= 1 ? 1 : 2 ** power;
    this.#projection = projection;
    this.#fromFile = true;
    for (const crowd of grouped(placed, ({ x, y }) => [`${x} ${y}`]).values()) {
      const names = crowd.map(({ name }) => name);
      const { x, y } = projection.toMap(crowd[0]);
      const middle = { x: x * this.#scale, y: y * this.#scale };
      names.forEach((name, turn) => {
        this.#points.set(name, around(middle, turn, (size / 70) * Math.sqrt(turn)));
        this.#unmoved.set(name, names);
      });
    }
  }

  /** Whether somebody chose these places, so that no layout may replace them. */
  get deliberate() {
    return this.#fromFile || this.#dragged;
  }

  /** @param {string} name */
  get(name) {
    return this.#points.get(name);
  }

  /**
   * @param {string} name
   * @param {Point} point from a layout
   */
  put(name, { x, y }) {
    this.#points.set(name, { x, y });
  }

  /**
   * @param {string} name
   * @param {Point} point from the user
   */
  drag(name, point) {
    this.put(name, point);
    // Those that shared its coordinates would close ranks on reopening.
    this.#unmoved.get(name)?.forEach((other) => this.#unmoved.delete(other));
    this.#dragged = this.unsaved = true;
  }

  /**
   * A router that was not moved keeps its coordinates to the last digit.
   * @param {Topology} topology
   * @returns {Topology}
   */
  writeInto(topology) {
    const routers = topology.routers.map((router) => {
      const point = this.#points.get(router.name);
      if (!point || this.#unmoved.has(router.name)) return router;
      const { x, y } =
        this.#projection.toFile({ x: point.x / this.#scale, y: point.y / this.#scale });
      return { ...router, x: Number(x.toPrecision(10)), y: Number(y.toPrecision(10)) };
    });
    return { ...topology, geographic: this.#projection === MERCATOR, routers };
  }
}
