import { button, element, row } from "./dom.js";

/**
 * Buttons and a slider that move through a sequence. It shows the first step at once.
 * @param {number} count
 * @param {number} interval between steps while playing, in milliseconds
 * @param {(step: number) => void} show
 * @param {AbortSignal} signal
 */
export function player(count, interval, show, signal) {
  const slider = element("input", {
    type: "range", min: "0", max: String(count - 1), value: "0", ariaLabel: "Step",
  });
  let timer = 0;

  function pause() {
    clearInterval(timer);
    timer = 0;
    toggle.textContent = "Play";
  }

  /** @param {number} step */
  function go(step) {
    slider.value = String(step);
    show(slider.valueAsNumber);
    if (slider.valueAsNumber === count - 1) pause();
  }

  /** @param {number} distance */
  function move(distance) {
    pause();
    go(slider.valueAsNumber + distance);
  }

  function play() {
    timer = setInterval(() => go(slider.valueAsNumber + 1), interval);
    toggle.textContent = "Pause";
    go((slider.valueAsNumber + 1) % count);
  }

  const toggle = button("Play", () => (timer ? pause() : play()), "primary");
  slider.oninput = () => move(0);
  signal.addEventListener("abort", pause);
  show(0);
  return row(button("Back", () => move(-1), "repeats"), toggle,
    button("Next", () => move(1), "repeats"), slider);
}
