// The changes that can be made to what is chosen.
import { edit } from "./changes.js";
import { button, byId, element, form, remark, replaceKeepingFocus, row, toggle } from "./dom.js";
import { describeLink, describeRouter } from "./elements.js";
import { readNumber } from "./numbers.js";
import { costFrom, isMeshed, lansOf } from "./topology.js";

/** @typedef {View["session"]} Session */
/** @typedef {Pick<Change, "routers" | "nth">} Target */

let moreOpen = false;
/** @type {{field: HTMLInputElement, selection: object} | undefined} not entered yet */
let typing;

/**
 * @param {string} id
 * @param {string | number} value
 */
const numberField = (id, value, placeholder = "") => element("input", {
  id, className: "short", defaultValue: String(value), placeholder, required: !placeholder,
  autocomplete: "off",
});

/**
 * Makes a change with the numbers in some fields. One that the page filled in is not in doubt.
 * @param {Session} session
 * @param {Change} change
 * @param {HTMLInputElement[]} fields
 */
async function editWithNumbers(session, change, fields) {
  const costs = [];
  for (const { value, defaultValue } of fields) {
    const number = value === defaultValue ? value : await readNumber(value);
    if (number === null) return;
    if (number || !costs.length) costs.push(number);
  }
  await edit(session, { ...change, costs });
}

/** @param {Session} session */
function routerAdder(session) {
  const name = element("input", {
    id: "new-router", placeholder: "Name of a new router", ariaLabel: "New router", required: true,
    autocomplete: "off",
  });
  return form("Add router", async () => {
    if (await edit(session, { kind: "add-router", routers: [name.value.trim()] })) {
      session.choose(session.topology.routers.at(-1)?.name ?? "");
    }
  }, name);
}

/**
 * @param {Session} session
 * @param {Router} router
 */
const powerSwitch = (session, { name, down = false }, id = "power") =>
  toggle(id, down ? `Bring ${name} up` : "Take down", down,
    () => edit(session, { kind: down ? "up" : "down", routers: [name] }));

/**
 * @param {Session} session
 * @param {Router} router
 */
const drainSwitch = (session, { name, overloaded = false }) => Object.assign(
  toggle("drain", overloaded ? "Undrain" : "Drain", overloaded,
    () => edit(session, { kind: overloaded ? "undrain" : "drain", routers: [name] })),
  { title: "A drained router is still reached, but no path leads through it" });

/**
 * @param {Session} session
 * @param {Target} target
 * @param {boolean} cut
 */
const cutSwitch = (session, target, cut) => toggle("cut", cut ? "Restore" : "Cut", cut,
  () => edit(session, { kind: cut ? "restore" : "cut", ...target }));

/**
 * @param {Session} session
 * @param {Target} target
 * @param {Link} [link] none for a new one
 */
function costForm(session, target, link) {
  const [there, back] = target.routers.map((from) => (link ? costFrom(link, from) : 1));
  const fields =
    [numberField("cost", there), numberField("back", back === there ? "" : back, "same")];
  return form(link ? "Set cost" : "Add link",
    () => editWithNumbers(session, { kind: link ? "cost" : "add-link", ...target }, fields),
    element("label", {}, "Cost ", fields[0]), element("label", {}, "back ", fields[1]));
}

/**
 * What is needed less often.
 * @param {Session} session
 * @param {Target} target
 * @param {Link} link
 */
function moreEditors(session, target, link) {
  const { routers } = target;
  const { capacity: forward = "", reverse_capacity: backward = forward } = link;
  const [there, back] = link.from === routers[0] ? [forward, backward] : [backward, forward];
  const capacities = [
    numberField("capacity", there),
    numberField("capacity-back", back === there ? "" : back, "same"),
  ];
  const group = element("input", { id: "group", required: true, autocomplete: "off" });
  const cost = numberField("parallel-cost", costFrom(link, routers[0]));
  const more = element("details", { open: moreOpen },
    element("summary", { id: "more" }, "Capacity, shared risk, another link"),
    form("Set capacity",
      () => editWithNumbers(session, { kind: "capacity", ...target }, capacities),
      element("label", {}, "Capacity ", capacities[0]),
      element("label", {}, "back ", capacities[1])),
    form("Put in group",
      () => edit(session, { kind: "group", ...target, costs: [group.value.trim()] }),
      element("label", {}, "Shared-risk group ", group)),
    form("Add a parallel link",
      () => editWithNumbers(session, { kind: "add-link", routers }, [cost]),
      element("label", {}, "Cost ", cost)));
  more.ontoggle = () => (moreOpen = more.open);
  return more;
}

/**
 * On a LAN a router sets only the cost of what it sends, and is cut off from all the others.
 * @param {Session} session
 * @param {string} name
 * @param {string} lan
 */
function attachmentEditors(session, name, lan) {
  const links = lansOf(session.topology).get(lan)?.get(name) ?? [];
  const target = { routers: [name, lan] };
  const cost = numberField("cost", costFrom(links[0], name));
  const editor = form("Set cost",
    () => editWithNumbers(session, { kind: "cost", ...target }, [cost]),
    element("label", {}, "Cost ", cost));
  editor.append(cutSwitch(session, target, links.every((link) => link.cut)));
  return [editor, remark(`This is how ${name} is attached to the LAN ${lan}.`)];
}

/**
 * @param {Session} session
 * @param {Link[]} links
 * @param {number} nth
 */
function linkChooser(session, links, nth) {
  const [from, to] = session.chosen;
  return row(...links.map((link, index) => Object.assign(
    button(`Link ${index + 1}: ${costFrom(link, from)}${link.cut ? ", cut" : ""}`,
      () => session.chooseLink(from, to, index + 1)),
    { id: `link-${index + 1}`, ariaPressed: String(index + 1 === nth) })));
}

/** @param {Session} session */
function linkEditors(session) {
  const routers = session.chosen;
  const links = session.linksBetween(routers[0], routers[1]);
  if (!links.length) return [costForm(session, { routers })];
  const nth = session.selection.nth ?? 1;
  const link = links[nth - 1];
  const chooser = links.length > 1 ? [linkChooser(session, links, nth)] : [];
  if (isMeshed(session.topology, link)) {
    return [...chooser, ...attachmentEditors(session, routers[0], link.lan ?? "")];
  }
  const target = links.length > 1 ? { routers, nth } : { routers };
  const editor = costForm(session, target, link);
  editor.append(cutSwitch(session, target, Boolean(link.cut)));
  return [...chooser, editor, ...facts(describeLink(link)), moreEditors(session, target, link)];
}

/** @param {string[]} parts */
const facts = (parts) => (parts.length ? [remark(parts.join(" · "))] : []);

/** @param {Session} session */
function editors(session) {
  if (!session.editable) return [];
  const { lan } = session.selection;
  const routers = session.chosen.flatMap((name) => session.router(name) ?? []);
  const [first] = routers;
  if (!first) return [routerAdder(session)];
  if (lan !== undefined) return attachmentEditors(session, first.name, lan);
  if (routers.length === 1) {
    return [row(powerSwitch(session, first), drainSwitch(session, first),
      ...facts(describeRouter({ ...first, down: false })))];
  }
  return [...linkEditors(session), ...routers.flatMap((router, index) =>
    (router.down ? [row(powerSwitch(session, router, `power-${index}`))] : []))];
}

/** @param {Session} session */
export function inspect(session) {
  const { selection } = session;
  const edits = byId("edits");
  const draft = typing?.selection === selection && typing.field === document.activeElement
    ? typing.field : undefined;
  replaceKeepingFocus(edits, editors(session));
  edits.oninput = ({ target }) => {
    if (target instanceof HTMLInputElement) typing = { field: target, selection };
  };
  edits.onsubmit = () => (typing = undefined);
  // The answer to an earlier change may come while the next is typed.
  const field = document.activeElement;
  if (draft && field instanceof HTMLInputElement && field.id === draft.id) {
    field.value = draft.value;
    field.setSelectionRange(draft.selectionStart, draft.selectionEnd);
    typing = { field, selection };
  }
}
