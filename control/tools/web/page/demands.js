// Giving a plan its demands and capacities. They are part of the topology, so that they are undone
// and saved with it.
import { call, encodeFiles } from "./api.js";
import { button, choice, element, form, row } from "./dom.js";
import { fileTakers } from "./files.js";
import { readNumber } from "./numbers.js";
import { working } from "./progress.js";

/** @typedef {import("./plan.js").Plan} Plan */

const HEADER_BYTES = 4096;

/** @param {Plan} plan */
export const demandNotes = ({ done }) => done.filter(({ notes }) => notes).at(-1)?.notes ?? [];

/**
 * @param {Plan} plan
 * @param {string} title
 * @param {object} request
 * @param {AbortSignal} [signal]
 */
const amend = (plan, title, request, signal) => plan.replace(async (topology) => {
  const answer = await call("traffic", { topology, ...request }, signal);
  return "files" in request ? answer : { topology: answer.topology };
}, title);

/**
 * @param {Plan} plan
 * @param {File[]} files
 * @param {string} [column]
 */
const openDemands = (plan, files, column) => working("Reading", async ({ signal }) => {
  const request = { files: await encodeFiles(files), column };
  await amend(plan, `Demands from ${files[0].name}`, request, signal);
  document.getElementById("tab-Traffic")?.click();
});

/**
 * Whether its first line speaks of amounts of traffic, and of nothing that a link has.
 * @param {File} file
 */
async function headedAsDemands(file) {
  const header = /^[^#\r\n].*/m.exec(await file.slice(0, HEADER_BYTES).text())?.[0] ?? "";
  return /demand|traffic|volume|bps|bit\/s/i.test(header) &&
    !/cost|metric|weight|capacity|bandwidth|speed/i.test(header);
}

/**
 * A list of demands looks like a list of links, so the user is asked if it may be either.
 * @param {File[]} files
 * @param {View["session"]} session
 */
async function takeDemands(files, { editable: plan }) {
  if (!plan || files.length !== 1) return false;
  const [{ name }] = files;
  const expected = /demand|traffic/i.test(name) || document.getElementById("open-demands");
  if (/\.(json|gml|graphml|graph|dot|gv|ya?ml)(\.\w+)?$/i.test(name)) return false;
  if (!expected && !await headedAsDemands(files[0])) return false;
  const answer = /\.demands(\.\w+)?$/i.test(name) ? "Demands"
    : await choice(`What is in ${name}?`, ["Demands", "A network"]);
  if (answer === "Demands") await openDemands(plan, files);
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
    if (files.length) openDemands(plan, files, column.value.trim() || undefined);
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
