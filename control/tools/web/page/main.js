// Joins the session, the map and the panels, and owns the page's header.
import { ask, call } from "./api.js";
import { byId, complain, controlById, counted, describeError, tell } from "./dom.js";
import { bindFields } from "./fields.js";
import { fileName, openDropped, openFiles, renderNotes, save } from "./files.js";
import { handleGestures } from "./gestures.js";
import { inspect } from "./inspector.js";
import { NetworkMap } from "./map.js";
import { Plan } from "./plan.js";
import { working } from "./progress.js";
import { Session } from "./session.js";
import { Tabs } from "./tabs.js";
import { isMeshed, lansOf } from "./topology.js";

const session = new Session();
const map = new NetworkMap(tapped);
const tabs = new Tabs(session, map);
let hasRouter = false;
let tapping = false;
let centering = new AbortController();
/** @type {Partial<Pick<Session, "shown" | "topology" | "selection">>} what is on the page */
let drawn = {};

/** @param {Choice} choice */
function tapped(choice) {
  const { from, to, lan } = session.selection;
  const name = choice.to === undefined && choice.lan === undefined ? choice.from : undefined;
  tell("");
  tapping = true;
  if (name === undefined || tabs.wantsOneRouter || lan !== undefined) session.select(choice);
  else if (from === undefined && to !== name) session.select({ from: name, to });
  else if (to === undefined && from !== name) session.select({ from, to: name });
  else session.select(choice);
  tapping = false;
}

/** @param {Topology} topology */
function summary(topology) {
  const links = topology.links.filter((link) => !link.cut && !isMeshed(topology, link));
  const lans = lansOf(topology).size;
  return [counted(topology.routers.length, "router"), counted(links.length, "link"),
    ...(lans ? [counted(lans, "LAN")] : [])].join(", ");
}

/** @param {Topology} [topology] */
const hasCosts = (topology) =>
  Boolean(topology?.links.some(({ cost, reverse_cost: back = cost }) => cost !== 1 || back !== 1));

function renderHeader() {
  const { shown, plan, live, watched } = session;
  byId("welcome").hidden = Boolean(shown) || !session.absence;
  byId("no-router").textContent = `There is no router to watch: ${session.absence}`;
  if (!shown) return;
  document.title = `${fileName(shown.file)} – Spate`;
  byId("title").textContent = fileName(shown.file);
  byId("summary").textContent = summary(shown.topology);
  Object.assign(byId("live"), watched?.trouble
    ? { textContent: "Not answering", className: "pill bad", title: watched.trouble }
    : { textContent: "Live", className: "pill", title: "" });
  byId("live").hidden = byId("plan").hidden = !live;
  byId("undo").hidden = byId("redo").hidden = live;
  byId("watch").hidden = live || !hasRouter;
  byId("resume").hidden = !live || !plan;
  byId("unsaved").hidden = live || !plan?.unsaved;
  controlById("undo").disabled = !plan?.done.length;
  controlById("redo").disabled = !plan?.undone.length;
  document.body.classList.remove("empty");
  controlById("save").disabled = false;
}

function render() {
  const { shown, topology, selection } = session;
  const old = drawn;
  drawn = { shown, topology, selection };
  renderHeader();
  renderNotes(session);
  if (!shown) return;
  if (old.shown !== shown || old.topology !== topology) {
    const costly = hasCosts(topology);
    map.draw(topology, shown.placement);
    if (old.shown !== shown || costly !== hasCosts(old.topology)) showCosts(costly);
    byId("names").replaceChildren(...topology.routers.map(({ name }) => new Option(name)));
    centering.abort();
  } else if (old.selection === selection) {
    return;
  }
  tell("");
  map.choose(selection);
  const fresh = [selection.from, selection.to].flatMap((name) =>
    (name === undefined || [old.selection?.from, old.selection?.to].includes(name) ? [] : [name]));
  if (!tapping) map.reveal(fresh);
  inspect(session);
  tabs.render();
}

/** @param {boolean} shown */
function showCosts(shown) {
  byId("costs").ariaPressed = String(shown);
  map.showCosts(shown);
}

/** @param {Work} work */
async function showCenter(work) {
  const { routers, total_cost: total, note = "" } = await ask({ session, ...work }, "center");
  const tied = routers.length > 1;
  session.choose(...(tied ? [] : routers));
  map.spotlight(routers);
  if (total === null) return tell("No router reaches all the others.");
  const names = new Intl.ListFormat("en-GB").format(routers);
  return tell(`Center: ${names}, ${tied ? "tied " : ""}at a total cost of ${total} to all ` +
    `others. ${note}`);
}

const clicks = {
  undo: () => session.editable?.undo(),
  redo: () => session.editable?.redo(),
  open: () => byId("files").click(),
  save: () => save(session).catch(complain),
  fit: () => map.fit(),
  costs: () => showCosts(byId("costs").ariaPressed !== "true"),
  center: () => {
    centering.abort();
    centering = new AbortController();
    working("Finding the center", showCenter, centering);
  },
  message: () => tell(""),
  watch: () => working("Asking the router", () => session.watch().catch((error) => {
    if (error.name === "AbortError") return;
    throw new Error(`There is no router to watch: ${describeError(error)}`);
  })),
  plan: () => session.planOnCopy(),
  resume: () => session.returnToPlan(),
};

for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
byId("files").addEventListener("change", () => {
  openFiles(session, [...controlById("files").files ?? []]).catch(complain);
  controlById("files").value = "";
});
session.addEventListener("update", render);
map.addEventListener("drag", renderHeader);
bindFields(session, map);
handleGestures(session);
addEventListener("beforeunload", (event) => session.plan?.unsaved && event.preventDefault());
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  if (event.dataTransfer) openDropped(session, event.dataTransfer).catch(complain);
});

call("start").then(({ file }) => {
  hasRouter = !file;
  if (session.shown) render();
  else if (file) session.open(new Plan(file));
  else session.awaitRouter();
}).catch(complain);
