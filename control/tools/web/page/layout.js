// Finds places for routers that have none.

/** @typedef {cytoscape.Position} Point */

export const LINK_LENGTH = 90;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const MAX_ROUTERS_FOR_FORCES = 1200;

/**
 * The nth place around a point, on a spiral that never repeats itself.
 * @param {Point} point
 * @param {number} turn
 * @param {number} distance
 */
export const around = ({ x, y }, turn, distance) => ({
  x: x + distance * Math.cos(turn * GOLDEN_ANGLE),
  y: y + distance * Math.sin(turn * GOLDEN_ANGLE),
});

/** @param {number[]} values */
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** @param {cytoscape.NodeSingular[]} nodes */
export const middleOf = (nodes) => ({
  x: mean(nodes.map((node) => node.position().x)),
  y: mean(nodes.map((node) => node.position().y)),
});

/**
 * Puts each loose router among its neighbours, and one that has none beside the map.
 * @param {cytoscape.Core} graph
 * @param {cytoscape.NodeCollection} loose
 */
export function settle(graph, loose) {
  const waiting = new Set(loose.toArray());
  const box = graph.nodes().difference(loose).boundingBox({ includeLabels: false });
  let turn = 0;
  for (let size = Infinity; waiting.size < size;) {
    size = waiting.size;
    for (const node of waiting) {
      const anchors = node.neighborhood().nodes().toArray().filter((other) => !waiting.has(other));
      if (!anchors.length) continue;
      const distance = LINK_LENGTH / (anchors.length === 1 ? 2 : 6);
      node.position(around(middleOf(anchors), turn++, distance));
      waiting.delete(node);
    }
  }
  const perRow = Math.max(1, Math.floor(box.w / LINK_LENGTH));
  [...waiting].forEach((node, index) => node.position({
    x: box.x1 + (index % perRow) * LINK_LENGTH,
    y: box.y2 + ((1 + Math.floor(index / perRow)) * LINK_LENGTH) / 2,
  }));
}

/** @param {cytoscape.Core} graph */
export function layOut(graph) {
  const forces = {
    name: "fcose",
    quality: graph.nodes().length > MAX_ROUTERS_FOR_FORCES ? "draft" : "default",
    animate: false,
    fit: false,
    idealEdgeLength: LINK_LENGTH,
    nodeRepulsion: 40000,
    packComponents: false,
  };
  graph.layout(forces).run();
}
