// What is shown while the server computes.
import { button, byId, complain, element } from "./dom.js";

/** Work that ends sooner than this shows no progress, so that the page does not flicker. */
export const PATIENCE_MS = 250;

/**
 * @param {string} title until the server names its work
 * @param {() => void} cancel
 */
export function progressBar(title, cancel) {
  const text = element("span", {}, `${title}…`);
  const bar = element("progress", { max: 100, ariaLabel: title });
  return {
    node: element("div", { className: "progress", role: "status" },
      text, bar, button("Cancel", cancel)),
    /** @param {Progress} progress */
    onProgress(progress) {
      text.textContent = `${progress.title}: ${Math.floor(progress.percent)}%`;
      bar.value = progress.percent;
    },
  };
}

/**
 * Does work that belongs to no panel, with its progress over the map. A failure is told.
 * @param {string} title
 * @param {(work: Work) => Promise<unknown>} perform
 */
export async function working(title, perform, running = new AbortController()) {
  const { node, onProgress } = progressBar(title, () => running.abort());
  const timer = setTimeout(() => byId("work").append(node), PATIENCE_MS);
  try {
    await perform({ signal: running.signal, onProgress });
  } catch (error) {
    if (!running.signal.aborted) complain(error);
  } finally {
    clearTimeout(timer);
    node.remove();
  }
}
