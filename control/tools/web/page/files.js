// Opening and saving, and the notes that came with the file.
import { upload } from "./api.js";
import { byId, counted, element } from "./dom.js";
import { Plan } from "./plan.js";
import { working } from "./progress.js";

/** @typedef {View["session"]} Session */

/**
 * Each is offered the files before they are read as a topology, and says whether it took them.
 * @type {((files: File[], session: Session) => Promise<boolean>)[]}
 */
export const fileTakers = [];

/** The last file asked for is the one that is shown. */
let opening = new AbortController();
/** @type {string | undefined} */
let notesShown;

/** @param {(work: Work) => Promise<unknown>} read */
function reading(read) {
  opening.abort();
  opening = new AbortController();
  return working("Reading", read, opening);
}

/** @param {TopologyFile} file */
export const fileName = ({ path }) => path.split("/").filter(Boolean).at(-1) ?? "";

/**
 * @param {Session} session
 * @param {File[]} files
 */
export async function openFiles(session, files) {
  if (!files.length) return;
  opening.abort();
  for (const take of fileTakers) if (await take(files, session)) return;
  await reading(async ({ signal }) =>
    session.open(new Plan(await upload(files, undefined, signal), files)));
}

/**
 * As on the command line, the folders within a folder are passed over.
 * @param {FileSystemDirectoryEntry} folder
 * @returns {Promise<File[]>}
 */
async function filesIn(folder) {
  const reader = folder.createReader();
  /** @type {FileSystemEntry[]} */
  const entries = [];
  for (let count = -1; count < entries.length;) {
    count = entries.length;
    entries.push(...await new Promise((take, fail) => reader.readEntries(take, fail)));
  }
  entries.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  return Promise.all(entries.filter((entry) => entry.isFile).map((entry) =>
    new Promise((take, fail) => /** @type {FileSystemFileEntry} */ (entry).file(take, fail))));
}

/**
 * @param {Session} session
 * @param {DataTransfer} dropped which can be read only until the event has passed
 */
export async function openDropped(session, dropped) {
  const found = [...dropped.items].filter(({ kind }) => kind === "file").map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory
      ? filesIn(/** @type {FileSystemDirectoryEntry} */ (entry)) : item.getAsFile() ?? [];
  });
  const files = (await Promise.all(found)).flat();
  if (found.length && !files.length) throw new Error("there are no files in that folder");
  await openFiles(session, files);
}

/** @param {Session} session */
export async function save({ shown, editable }) {
  if (!shown) return;
  const download = `${fileName(shown.file).replace(/\..*/, "") || "topology"}.json`;
  await (editable ?? new Plan(shown.file, [], shown.placement)).save((text) => {
    const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    element("a", { href, download }).click();
    URL.revokeObjectURL(href);
  });
}

/**
 * Reads the plan's file again, with its costs from another column or attribute.
 * @param {Session} session
 * @param {string[]} weights
 * @param {string} taken
 */
function weightChooser(session, weights, taken) {
  const options = weights.map((name) => new Option(name, name, false, name === taken));
  if (!weights.includes(taken)) options.unshift(new Option("Choose…", taken, false, true));
  const menu = element("select", { id: "weight" }, ...options);
  menu.onchange = async () => {
    const plan = session.editable;
    if (!plan) return;
    await reading(async ({ signal }) => {
      const file = await upload(plan.source, menu.value, signal);
      session.open(new Plan(file, plan.source, plan.placement), session.selection);
    });
    menu.value = taken;
  };
  return element("label", {}, "Take the costs from ", menu);
}

/** @param {Session} session */
export function renderNotes(session) {
  const { notes = [], weights = [] } = session.shown?.file ?? {};
  const weight = session.shown?.file.weight ?? "";
  const text = JSON.stringify([notes, weights, weight]);
  if (text === notesShown) return;
  notesShown = text;
  // What a note says to do with --weight can be done here too.
  const offered = weights.some((name) => name !== weight) ||
    (weight !== "" && notes.some((note) => note.includes("--weight")));
  const choices = weight ? [...new Set([...weights, "hops"])] : weights;
  Object.assign(byId("notices"), { hidden: !notes.length && !offered, open: true });
  byId("note-count").textContent = notes.length
    ? `${counted(notes.length, "note")} on how this was read` : "How this was read";
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
  byId("weights").replaceChildren(...offered ? [weightChooser(session, choices, weight)] : []);
}
