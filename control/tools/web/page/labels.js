// Which labels the map shows, and on which side of their routers, so that none covers another.
import { middleOf } from "./layout.js";
import { FONT_SIZE } from "./map-style.js";

/** @typedef {cytoscape.Position} Point */

const LARGE = 80;
const CELL = FONT_SIZE / 3;
const CHARACTER_WIDTH = 0.62 * FONT_SIZE;
/** In the order of preference. Each name is a class in map-style.js. */
const SIDES = [
  { name: "below", x: 0, y: 1 },
  { name: "above", x: 0, y: -1 },
  { name: "right", x: 1, y: 0 },
  { name: "left", x: -1, y: 0 },
];

/** Remembers which parts of the screen are taken. */
class Occupancy {
  /** @type {Set<number>} */
  #cells = new Set();

  /**
   * Takes a box, if it is free, and keeps others at a distance from it.
   * @param {Point} middle
   * @param {number} width
   * @param {number} height
   */
  claim(middle, width, height, distance = 0) {
    if (Occupancy.#cover(middle, width, height).some((cell) => this.#cells.has(cell))) return false;
    for (const cell of Occupancy.#cover(middle, width + 2 * distance, height + 2 * distance)) {
      this.#cells.add(cell);
    }
    return true;
  }

  /**
   * @param {Point} middle
   * @param {number} width
   * @param {number} height
   */
  static #cover({ x, y }, width, height) {
    const cells = [];
    const [left, right, top, bottom] =
      [x - width / 2, x + width / 2, y - height / 2, y + height / 2]
        .map((edge) => Math.round(edge / CELL));
    for (let column = left; column < right; column++) {
      for (let line = top; line < bottom; line++) cells.push(column * 0x8000 + line);
    }
    return cells;
  }
}

/** @param {cytoscape.NodeSingular} node */
const isChosen = (node) => ["from", "to", "center"].some((name) => node.hasClass(name));

/**
 * The chosen routers come first, then those that are marked, then the best connected.
 * @param {cytoscape.NodeSingular} node
 */
const rank = (node) =>
  isChosen(node) ? 1e9 : (node.hasClass("faded") ? 0 : 1e6) + node.degree(false);

/**
 * The sides of a router, with those that its links cross least first.
 * @param {cytoscape.NodeSingular} node
 */
function sidesOf(node) {
  const own = node.position();
  const directions = node.connectedEdges().map((edge) => {
    const { x, y } = (edge.source() === node ? edge.target() : edge.source()).position();
    return Math.atan2(y - own.y, x - own.x);
  });
  // A line of text is wide, so it is in the way of more directions above and below than beside.
  return SIDES.map((side) => ({
    ...side,
    crossed: directions.map((angle) => Math.cos(angle) * side.x + Math.sin(angle) * side.y)
      .filter((nearness) => nearness > (side.x ? 0.85 : 0.3))
      .reduce((sum, nearness) => sum + nearness, 0),
  })).sort((a, b) => a.crossed - b.crossed);
}

/**
 * Restyling is what takes the time, so only a label that moves is touched.
 * @param {cytoscape.SingularElementArgument} item
 * @param {string} place a class, or empty for no label
 */
function put(item, place) {
  const old = item.scratch("label") ?? "";
  if (place !== old) item.removeClass(old).addClass(place).scratch("label", place);
}

/**
 * @param {cytoscape.Core} graph
 * @param {{diameter: number, namesInside: boolean}} routers
 * @param {boolean} withCosts
 */
export function placeLabels(graph, { diameter, namesInside }, withCosts) {
  const zoom = graph.zoom();
  const room = new Occupancy();
  const large = graph.nodes().length > LARGE;
  // Where a large map is seen from afar, labels keep a distance, or they would hide it.
  const distance = large ? Math.min(34, 12 / zoom) : 0;
  /** @param {cytoscape.NodeSingular} node */
  const onScreen = (node) => ({ x: node.position().x * zoom, y: node.position().y * zoom });

  /** @param {cytoscape.NodeSingular} node */
  function placeName(node) {
    const { x, y } = onScreen(node);
    const width = CHARACTER_WIDTH * node.data("label").length;
    const side = sidesOf(node).find((toward) => room.claim({
      x: x + toward.x * ((diameter + width) / 2 + CELL),
      y: y + toward.y * ((diameter + FONT_SIZE) / 2 + CELL),
    }, width, FONT_SIZE, distance));
    return side?.name ?? (isChosen(node) ? "below" : "");
  }

  /** @param {cytoscape.EdgeSingular} edge */
  function costFits(edge) {
    const [a, b] = [onScreen(edge.source()), onScreen(edge.target())];
    const { x, y } =
      edge.data("parallel") ? edge.midpoint() : middleOf([edge.source(), edge.target()]);
    return Math.hypot(a.x - b.x, a.y - b.y) > diameter + 2.5 * FONT_SIZE &&
      room.claim({ x: x * zoom, y: y * zoom },
        CHARACTER_WIDTH * String(edge.data("label")).length + CELL, FONT_SIZE + CELL);
  }

  const ranked = graph.nodes().map((node) => ({ node, rank: rank(node) }))
    .sort((a, b) => b.rank - a.rank).map(({ node }) => node);
  for (const node of ranked) {
    if (!large || zoom > 0.5 || isChosen(node)) room.claim(onScreen(node), diameter, diameter);
  }
  const names = ranked.map((node) =>
    (namesInside && !node.data("lan") ? "inside" : placeName(node)));
  // Outside the batch, in which the middle of a curve is not known.
  const edges = graph.edges().toArray();
  const costs = edges.map((edge) => (withCosts || edge.hasClass("coloured")) && costFits(edge));
  graph.batch(() => {
    ranked.forEach((node, index) => put(node, names[index]));
    edges.forEach((edge, index) => put(edge, costs[index] ? "cost" : ""));
  });
}
