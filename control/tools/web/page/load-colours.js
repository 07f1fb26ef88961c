// Loads as text, and as colours on the map. Each half of a link shows what leaves the router at its
// end. The bands differ in lightness and in width too, so that none is told by hue alone.
import { element } from "./dom.js";
import { spokeId } from "./elements.js";

/** The upper end of each band but the last, in percent. */
const BANDS = [50, 80, 100];
/** Of the highest load, where no link has a capacity. */
const RELATIVE_BANDS = [25, 50, 75];
const PREFIXES = ["", "k", "M", "G", "T", "P"];

/**
 * @param {number} amount
 * @param {Loads["unit"]} unit
 */
export function amountText(amount, unit) {
  const least = unit ? 1000 : 10000;
  const power = amount < least ? 0 : Math.min(Math.floor(Math.log10(amount) / 3), 5);
  return `${Number((amount / 1000 ** power).toPrecision(4))}${PREFIXES[power]}`;
}

/**
 * What is above a capacity never reads as 100%, nor what is carried as 0%.
 * @param {number} percent
 */
export function percentText(percent) {
  if (percent > 100 && percent < 100.5) return ">100%";
  return percent > 0 && percent < 0.5 ? "<1%" : `${Math.round(percent)}%`;
}

/**
 * The load that an answer is about: the worst, if it has one.
 * @param {Way & Partial<LoadedWay>} way
 */
export const peakOf = (way) => ({
  load: way.worst_load ?? way.load,
  percent: way.worst_utilization_percent ?? way.utilization_percent,
});

/**
 * @param {Way} way
 * @param {Loads["unit"]} unit
 */
export function fullnessText(way, unit) {
  const { load, percent } = peakOf(way);
  return percent === null ? amountText(load, unit) : percentText(percent);
}

/** @param {Loads} loads */
const hasCapacities = ({ links }) => links.some(({ capacity }) => capacity !== null);

/**
 * @param {Loads} loads
 * @param {Topology} topology
 */
export function colouringOf(loads, topology) {
  const relative = !hasCapacities(loads);
  const highest = loads.fullest?.load ?? 0;
  /** @param {LoadedWay} way gives 0 for no band */
  function bandOf(way) {
    const { load, percent } = peakOf(way);
    const share = relative ? 100 * load / highest : percent;
    if (!load || share === null) return 0;
    return 1 + (relative ? RELATIVE_BANDS : BANDS).filter((end) => share > end).length;
  }

  /** @type {Map<number | string, LoadedWay[]>} */
  const pairs = new Map();
  for (const way of loads.links.filter(({ down }) => !down)) {
    const { from, to, link, lan = "" } = way;
    const key = link ?? spokeId(from === lan ? to : from, lan);
    const isBack = link === undefined ? from === lan : from !== topology.links[link].from;
    pairs.set(key, Object.assign(pairs.get(key) ?? [], { [Number(isBack)]: way }));
  }
  return new Map([...pairs].map(([key, ways]) => [key, {
    tones: ways.map((way) => (bandOf(way) ? `load-${bandOf(way)}` : "link")),
    weight: Math.max(...ways.map(bandOf)),
    labels: ways.map((way) => fullnessText(way, loads.unit)),
  }]));
}

/** @param {Loads} loads */
export function legendOf(loads) {
  const relative = !hasCapacities(loads);
  const ends = relative ? RELATIVE_BANDS : BANDS;
  const names = [`idle${relative ? "" : " or no capacity"}`,
    ...ends.map((end) => `to ${end}%`), `above ${ends.at(-1)}%`];
  return element("div", { id: "load-legend" },
    element("ul", {}, ...names.map((name, band) =>
      element("li", { className: `band-${band}` }, name))),
    `Shares of ${relative ? "the highest load" : "capacity"}. ` +
    "Each half of a link shows what leaves the router at that end.");
}
