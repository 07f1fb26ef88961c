// How the map looks. Colours come from style.css, so that it follows light and dark.

export const FONT_SIZE = 12;

/**
 * @param {number} pixel the size of a screen pixel in the map's own units
 * @param {number} diameter of a router, in pixels
 * @returns {cytoscape.StylesheetJson}
 */
export function mapStyle(pixel, diameter) {
  const page = getComputedStyle(document.body);
  /** @param {string} name */
  const colour = (name) => page.getPropertyValue(`--${name}`).trim();
  const [ground, text, quiet, link, router, accent, second, good, bad] =
    ["ground", "text", "quiet", "link", "router", "accent", "second", "good", "bad"].map(colour);
  const tones = new Map([1, 2, 3, 4].map((band) => [`load-${band}`, colour(`load-${band}`)]));
  /** @param {number} size */
  const disc = (size) => ({ width: size * pixel, height: size * pixel });
  const stroke = (diameter > 10 ? 1.8 : 1.1) * pixel;
  // Parallel links are far enough apart for a click, and in a small network for a label each.
  const apart = diameter > 10 ? 52 : 16;
  const lettering = {
    "font-family": page.fontFamily,
    "text-background-color": ground,
    "text-background-opacity": 0.85,
    "text-background-padding": `${2 * pixel}px`,
  };
  const named = (/** @type {object} */ place) => ({ label: "data(label)", "z-index": 2, ...place });
  const chosen = (/** @type {string} */ color) => ({
    ...disc(Math.max(diameter + 3, 13)), color, "background-color": color, "font-weight": "bold",
    "outline-color": color, "outline-width": 4 * pixel, "outline-opacity": 0.35, "z-index": 3,
  });

  /** @type {Record<string, object>} */
  const rules = {
    node: {
      ...disc(diameter), ...lettering,
      "background-color": router, "border-color": ground, "border-width": 1.5 * pixel,
      "overlay-opacity": 0, color: text, "font-size": FONT_SIZE * pixel,
      "text-valign": "center",
    },
    edge: {
      ...lettering, width: stroke, "line-color": link, "curve-style": "straight",
      "overlay-opacity": 0, color: quiet, "font-size": (FONT_SIZE - 1) * pixel,
    },
    "edge[?parallel]": {
      "curve-style": "bezier",
      "control-point-step-size": (/** @type {cytoscape.EdgeSingular} */ edge) =>
        Math.min(apart, 4 * apart / edge.data("parallel")) * pixel,
    },
    "edge[level = 1]": { "line-style": "dashed", "line-dash-pattern": [2 * pixel, 2 * pixel] },
    ".below": named({ "text-valign": "bottom", "text-margin-y": 4 * pixel }),
    ".above": named({ "text-valign": "top", "text-margin-y": -4 * pixel }),
    ".right": named({ "text-halign": "right", "text-margin-x": 4 * pixel }),
    ".left": named({ "text-halign": "left", "text-margin-x": -4 * pixel }),
    ".cost": { label: "data(label)", "text-background-opacity": 1 },
    "node[?overloaded]": { shape: "diamond", ...disc(1.3 * diameter) },
    "node.faded": { "background-color": link, color: quiet },
    "edge.faded": { width: 0.7 * stroke },
    "node.reached": { "background-color": accent },
    "edge.reached": { "line-color": accent, width: 1.9 * stroke, "z-index": 1 },
    "node.waiting": { "background-color": second },
    "edge.waiting": { "line-color": second, width: 1.5 * stroke, "z-index": 1 },
    "edge.coloured": {
      "line-fill": "linear-gradient", "line-gradient-stop-positions": "0% 50% 50% 100%",
      "line-gradient-stop-colors": (/** @type {cytoscape.EdgeSingular} */ edge) =>
        [0, 0, 1, 1].map((half) => tones.get(edge.data("colouring")?.tones[half]) ?? link),
      width: (/** @type {cytoscape.EdgeSingular} */ edge) =>
        (0.9 + 0.65 * (edge.data("colouring")?.weight ?? 0)) * stroke,
      "z-index": (/** @type {cytoscape.EdgeSingular} */ edge) =>
        edge.data("colouring")?.weight ?? 0,
      color: text,
    },
    "edge.chosen": {
      "underlay-color": second, "underlay-opacity": 0.3, "underlay-padding": 6 * pixel,
    },
    "node.center": chosen(good),
    "node.from": chosen(accent),
    "node.to": chosen(second),
    ".inside": named({ color: ground, "font-weight": "bold", "text-background-opacity": 0 }),
    ".inside.faded": { "background-color": ground, "border-color": link, color: text },
    ".inside.from": { "background-color": accent, color: ground },
    ".inside.to": { "background-color": second, color: ground },
    "node[lan]": {
      shape: "rectangle", width: 18 * pixel, height: 8 * pixel, color: quiet,
      "font-style": "italic",
    },
    "node[?down], node.failed": {
      "background-color": ground, "border-color": bad, "border-width": 2.5 * pixel, color: bad,
    },
    "edge[?dead], edge.failed": {
      "line-color": bad, "line-style": "dashed", "line-dash-pattern": [5 * pixel, 4 * pixel],
    },
  };
  rules.core = { "outside-texture-bg-opacity": 0, "active-bg-opacity": 0 };
  return Object.entries(rules).map(([selector, style]) => ({ selector, style }));
}
