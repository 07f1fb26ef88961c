// Giving a plan its demands and capacities. They are part of the topology, so that they are undone
// and saved with it.
import { call, encodeFiles } from "./api.js";
import { button, choice, element, form, row, tell } from "./dom.js";
import { fileTakers } from "./files.js";
import { readNumber } from "./numbers.js";
import { working } from "./progress.js";

/** @typedef {import("./plan.js").Plan} Plan */

/** @type {WeakMap<Plan, string[]>} on how its demands were read */
export const demandNotes = new WeakMap();

/**
 * @param {Plan} plan
 * @param {string} title
 * @param {object} request
 * @param {AbortSignal} [signal]
 */
const amend = (plan, title, request, signal) => plan.replace(async (topology) => {
  const answer = await call("traffic", { topology, ...request }, signal);
  if ("files" in request) demandNotes.set(plan, answer.notes);
  return answer.topology;
}, title);

/**
 * @param {Plan} plan
 * @param {File[]} files
 * @param {string} [column]
 */
async function openDemands(plan, files, column) {
  const request = { files: await encodeFiles(files), column };
  await amend(plan, `Demands from ${files[0].name}`, request);
}

/**
 * A list of demands looks like a list of links, so its name decides, or else the user.
 * @param {File[]} files
 * @param {View["session"]} session
 */
async function takeDemands(files, { editable: plan }) {
  if (!plan || files.length !== 1) return false;
  const [{ name }] = files;
  const expected = /demand|traffic/i.test(name) || document.getElementById("open-demands");
  if (!expected || /\.(json|gml|graphml|graph|dot|gv|ya?ml)(\.\w+)?$/i.test(name)) return false;
  const answer = /\.demands(\.\w+)?$/i.test(name) ? "Demands"
    : await choice(`What is in ${name}?`, ["Demands", "A network"]);
  tell("");
  if (answer === "Demands") {
    await openDemands(plan, files);
    document.getElementById("tab-Traffic")?.click();
  }
  return answer !== "A network";
}

fileTakers.push(takeDemands);

/** @param {Plan} plan */
export function demandsOpener(plan) {
  const column = element("input", {
    id: "volume-column", placeholder: "Column of volumes, if in doubt", className: "filter",
    ariaLabel: "Column of volumes",
  });
  const picker = element("input", { type: "file", id: "demands-file", hidden: true });
  picker.onchange = () => {
    const files = [...picker.files ?? []];
    picker.value = "";
    if (!files.length) return;
    working("Reading", () => openDemands(plan, files, column.value.trim() || undefined));
  };
  const opener = button("Open demands", () => picker.click(), "primary");
  return row(Object.assign(opener, { id: "open-demands" }), column, picker);
}

/**
 * @param {Plan} plan
 * @param {"capacity" | "scale"} member of the request
 * @param {{label: string, example: string, action: string}} words
 */
export function amountForm(plan, member, { label, example, action }) {
  const field = element("input", {
    id: `traffic-${member}`, className: "short", placeholder: example, required: true,
  });
  return form(action, async () => {
    const text = await readNumber(field.value);
    if (text === null) return;
    working(action, ({ signal }) => amend(plan, `${label} ${text}`, { [member]: text }, signal));
  }, element("label", {}, `${label} `, field));
}
