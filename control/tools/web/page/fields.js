// The From and To fields. The selection follows each key, so leaving a field changes nothing on the
// page, and the click that leaves it finds its button where it was.
import { controlById, tell } from "./dom.js";
import { routersMatching } from "./topology.js";

const ENDS = /** @type {const} */ (["from", "to"]);
const MAX_SUGGESTED = 6;

/**
 * @param {string} text
 * @param {string[]} matches none, or several
 */
function doubt(text, matches) {
  if (!matches.length) return `There is no router “${text}”.`;
  const rest = matches.length - MAX_SUGGESTED;
  return `“${text}” may be ${matches.slice(0, MAX_SUGGESTED).join(", ")}` +
    `${rest > 0 ? ` or ${rest} more` : ""}.`;
}

/**
 * @param {View["session"]} session
 * @param {View["map"]} map
 */
export function bindFields(session, map) {
  let written = session.selection;
  let typing = false;

  for (const end of ENDS) {
    const field = controlById(end);
    field.oninput = () => {
      const matches = routersMatching(session.topology, field.value);
      const name = matches.length === 1 ? matches[0] : undefined;
      const { from, to, [end]: old } = session.selection;
      field.ariaInvalid = null;
      tell("");
      typing = true;
      if (name !== old) session.select({ from, to, [end]: name });
      typing = false;
    };
    // Enter on a name that stands there already still asks where it is.
    field.onkeydown = (event) => {
      if (event.key === "Enter") field.onchange?.(event);
    };
    field.onchange = (event) => {
      field.oninput?.(event);
      const [name, text] = [session.selection[end], field.value.trim()];
      if (name !== undefined) {
        field.value = name;
        map.reveal([name]);
      } else if (text) {
        field.ariaInvalid = "true";
        tell(doubt(text, routersMatching(session.topology, text)), "bad");
      }
    };
  }

  session.addEventListener("update", () => {
    if (written === session.selection) return;
    written = session.selection;
    if (typing) return;
    for (const end of ENDS) {
      Object.assign(controlById(end), { value: written[end] ?? "", ariaInvalid: null });
    }
  });
}
