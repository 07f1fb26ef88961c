// The only way that text reaches the page: as text nodes, never as markup.

const PAGE_OF_ROWS = 60;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Content} children
 */
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties).append(...children);
  return node;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
export const controlById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} text */
export const heading = (text) => element("h2", {}, text);
/** @param {string} text */
export const remark = (text) => element("p", {}, text);
/** @param {Content} children */
export const row = (...children) => element("div", { className: "row" }, ...children);

/**
 * @param {string} text
 * @param {() => unknown} onclick
 */
export const button = (text, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, text);

/**
 * A button that turns into its opposite. Both have one ID, so that the focus stays.
 * @param {string} id
 * @param {string} text
 * @param {boolean} repairs
 * @param {() => unknown} act
 */
export const toggle = (id, text, repairs, act) =>
  Object.assign(button(text, act, repairs ? "primary" : "danger"), { id });

/**
 * @param {string} action
 * @param {() => unknown} submit
 * @param {Content} fields
 */
export function form(action, submit, ...fields) {
  const node = element("form", { className: "row" }, ...fields,
    element("button", { id: action.toLowerCase().replaceAll(" ", "-") }, action));
  node.onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return node;
}

/**
 * The focus goes to the new element with the same ID, or else to the container, so that the
 * keyboard does not start again from the top of the page.
 * @param {HTMLElement} container
 * @param {Content} content
 */
export function replaceKeepingFocus(container, content) {
  const focused = container.contains(document.activeElement) ? document.activeElement : null;
  container.replaceChildren(...content);
  if (focused) (document.getElementById(focused.id) ?? container).focus({ preventScroll: true });
}

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Record<string, string | number>} values */
export function figures(values) {
  const tiles = Object.entries(values).map(([name, value]) =>
    element("div", {}, element("b", {}, String(value)), name));
  return element("div", { className: "figures" }, ...tiles);
}

/**
 * Lets a row or a cell be chosen with the mouse or the keyboard.
 * @template {HTMLElement} Target
 * @param {Target} node
 * @param {() => void} choose
 */
export function choosable(node, choose) {
  node.classList.add("choice");
  node.tabIndex = 0;
  node.onclick = ({ target }) => target instanceof HTMLButtonElement || choose();
  node.onkeydown = (event) => {
    const neighbor =
      { ArrowUp: node.previousElementSibling, ArrowDown: node.nextElementSibling }[event.key];
    if (event.target !== node) return;
    if (event.key === "Enter" || event.key === " ") choose();
    else if (neighbor instanceof HTMLElement && node.tagName !== "TD") neighbor.focus();
    else return;
    event.preventDefault();
  };
  return node;
}

/**
 * A long table grows as it is scrolled, so that it is quick to show.
 * @template Item
 * @param {Item[]} items
 * @param {Record<string, (item: Item) => Node | string | number | null>} columns
 * @param {(item: Item) => void} [choose]
 * @param {{total: number, from: (offset: number) => Promise<Item[]>}} [rest] on the server
 */
export function table(items, columns, choose, rest) {
  const readers = Object.values(columns);
  const classes = readers.map((read) =>
    items.slice(0, PAGE_OF_ROWS).some((item) => typeof read(item) === "number") ? "number" : "");
  const titles = Object.keys(columns).map((title, column) =>
    element("th", { className: classes[column] }, title));
  const body = element("tbody");

  /** @param {Item} item */
  function line(item) {
    const node = element("tr", {}, ...readers.map((read, column) => {
      const value = read(item) ?? "–";
      const content = value instanceof Node ? value : String(value);
      return element("td", { className: classes[column] }, content);
    }));
    return choose ? choosable(node, () => choose(item)) : node;
  }

  async function addPage() {
    nearEnd.disconnect();
    const shown = body.rows.length;
    if (rest && shown === items.length && shown < rest.total) {
      items = [...items, ...await rest.from(shown)];
    }
    body.append(...items.slice(shown, shown + PAGE_OF_ROWS).map(line));
    const { length } = body.rows;
    if (length > shown && length < (rest?.total ?? items.length)) {
      nearEnd.observe(body.rows[length - 1]);
    }
  }

  const nearEnd = new IntersectionObserver(
    (entries) => entries.some((entry) => entry.isIntersecting) && addPage().catch(complain),
    { root: byId("panel"), rootMargin: "300px" });
  addPage();
  return element("table", {}, element("thead", {}, element("tr", {}, ...titles)), body);
}

/**
 * @param {number} shown
 * @param {number} total
 */
export const omission = (shown, total) =>
  total > shown ? [remark(`These are the first ${shown} of ${total.toLocaleString("en")}.`)] : [];

/** @param {unknown} error */
export const describeError = (error) => (error instanceof Error ? error.message : String(error));

/** Ends the question that is shown, if there is one. */
let withdraw = () => {};

/**
 * Shows a sentence over the map until it is clicked or replaced; an empty one hides it.
 * @param {string} text
 */
export function tell(text, className = "") {
  withdraw();
  Object.assign(byId("message"), { textContent: text, className, hidden: !text });
}

/**
 * Asks over the map. Gives null if the user goes on to something else.
 * @param {string} question
 * @param {string[]} answers
 * @returns {Promise<string | null>}
 */
export function choice(question, answers) {
  const asker = document.activeElement;
  tell(question, "question");
  return new Promise((resolve) => {
    withdraw = () => resolve(null);
    const buttons = answers.map((answer) => button(answer, () => {
      resolve(answer);
      if (asker instanceof HTMLElement) asker.focus();
    }, "primary"));
    byId("message").append(row(...buttons));
    buttons[0].focus();
  });
}

/**
 * Work that was cancelled is nothing to complain of.
 * @param {unknown} error
 */
export function complain(error) {
  if (!(error instanceof Error && error.name === "AbortError")) tell(describeError(error), "bad");
}
