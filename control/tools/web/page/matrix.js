// The cost matrix of a small network.
import { choosable, element, heading, remark } from "./dom.js";
import { costFrom } from "./topology.js";

export const MAX_MATRIX_ROUTERS = 40;
const SHORT_NAME = 3;

/**
 * The matrix is one stop for Tab, and the arrow keys move within it.
 * @param {HTMLTableElement} grid
 */
function navigable(grid) {
  const cells = [...grid.querySelectorAll("td")];
  const size = grid.rows.length - 1;
  let stop = 0;
  cells.forEach((cell, index) =>
    Object.assign(cell, { id: `cell-${index}`, tabIndex: index === stop ? 0 : -1 }));
  grid.addEventListener("focusin", ({ target }) => {
    cells[stop].tabIndex = -1;
    stop = cells.findIndex((cell) => cell === target);
    cells[stop].tabIndex = 0;
  });
  grid.onkeydown = (event) => {
    const [line, column] = [Math.floor(stop / size), stop % size];
    const next = {
      ArrowLeft: [line, column - 1], ArrowRight: [line, column + 1], Home: [line, 0],
      ArrowUp: [line - 1, column], ArrowDown: [line + 1, column], End: [line, size - 1],
    }[event.key];
    if (!next) return;
    event.preventDefault();
    if (next.some((place) => place < 0 || place >= size)) return;
    const cell = cells[next[0] * size + next[1]];
    cell.focus({ preventScroll: true });
    cell.scrollIntoView({ block: "nearest", inline: "nearest" });
  };
  return grid;
}

/** @type {Panel} */
export function matrixPanel({ session, onSelect }) {
  const names = session.topology.routers.map((router) => router.name);
  /** @param {string} name */
  const title = (name) => element("th", { title: name }, name);

  /**
   * @param {string} from
   * @param {string} to
   */
  function cell(from, to) {
    if (from === to) return element("td", { className: "received" }, "0");
    const links = session.linksBetween(from, to);
    const down = session.router(from)?.down || session.router(to)?.down;
    const costs = links.filter((link) => !link.cut).map((link) => Number(costFrom(link, from)));
    const works = costs.length > 0 && !down;
    const node = works
      ? element("td", { className: "linked" }, String(Math.min(...costs)))
      : element("td", { className: "bad" }, links.length ? "×" : "");
    node.title = `From ${from} to ${to}`;
    return choosable(node, () => session.choose(from, to));
  }

  const short = names.every((name) => name.length <= SHORT_NAME);
  const grid = element("table", { className: short ? "matrix short-names" : "matrix" },
    element("thead", {}, element("tr", {}, title(""), ...names.map(title))),
    element("tbody", {}, ...names.map((from) =>
      element("tr", {}, title(from), ...names.map((to) => cell(from, to))))));
  onSelect(() => {
    const [line, column] = session.chosen.map((name) => names.indexOf(name) + 1);
    grid.querySelector(".current")?.classList.remove("current");
    if (column) grid.rows[line].cells[column].classList.add("current");
  });
  return [
    heading("Cost matrix"),
    remark("Each cell is the cost from its row to its column. Choose one to change it."),
    navigable(grid),
  ];
}
