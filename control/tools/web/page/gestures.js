// The rule for the whole page that one gesture is one action.

/**
 * The second click of a double click would land on whatever the first has put there: the opposite
 * of a toggle, or a row of another table. Only buttons that are meant to be repeated get it.
 * @param {MouseEvent} event
 */
function dropSecondClick(event) {
  const control = event.target instanceof Element &&
    event.target.closest("button, summary, .choice");
  if (event.detail < 2 || !control || control.classList.contains("repeats")) return;
  event.preventDefault();
  event.stopPropagation();
}

/** @param {View["session"]} session */
export function handleGestures(session) {
  /** @type {EventTarget | null} the field with typing that is not entered yet */
  let typedIn = null;

  addEventListener("click", dropSecondClick, true);
  addEventListener("input", (event) => {
    if (event instanceof InputEvent) typedIn = event.target;
  }, true);
  for (const type of ["change", "submit", "focusout"]) {
    addEventListener(type, () => (typedIn = null), true);
  }
  // The browser has one history for all fields, and would go on into those that were left.
  addEventListener("beforeinput", (event) => {
    if (event.inputType.startsWith("history") && event.target !== typedIn) event.preventDefault();
  }, true);

  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (event.target === typedIn) return;
    if (key === "escape") session.choose();
    if (!(event.ctrlKey || event.metaKey) || event.altKey || (key !== "z" && key !== "y")) return;
    event.preventDefault();
    session.editable?.[event.shiftKey || key === "y" ? "redo" : "undo"]();
  });
}
