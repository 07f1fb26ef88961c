// One router's new LSP spreading through the network, as the real protocol sends it.
import { ask } from "./api.js";
import { describeError, element, figures, form, heading, remark, table } from "./dom.js";
import { player } from "./player.js";
import { progressBar } from "./progress.js";

const WAVE_MS = 900;

/**
 * Frames that are sent at the same moment.
 * @param {Frame[]} frames
 */
function wavesOf(frames) {
  /** @type {Map<number, Frame[]>} */
  const waves = new Map();
  for (const frame of frames) {
    if (!waves.has(frame.time_ms)) waves.set(frame.time_ms, []);
    waves.get(frame.time_ms)?.push(frame);
  }
  return [...waves.values()];
}

/** @param {Answers["flood"]} flood */
function verdict({ converged_ms: time, message, unreached = [], lost, copies, events, count }) {
  const sentences = [];
  if (time === null) {
    sentences.push(element("p", { className: "bad", role: "alert" },
      message ?? "The flood did not finish."));
    if (unreached.length) sentences.push(remark(`Without the news: ${unreached.join(", ")}.`));
  } else if (lost) {
    sentences.push(remark(`${lost} of the ${copies} copies were lost on the way. A copy that is ` +
      "not acknowledged is sent again, so the news still spread."));
  }
  if (events.length < count) {
    sentences.push(remark(`The first ${events.length} of ${count} frames are played.`));
  }
  return sentences;
}

/**
 * @param {View} view
 * @param {Answers["flood"]} flood
 */
function playback({ map, signal }, flood) {
  const waves = wavesOf(flood.events.filter(({ pdu }) => pdu !== "CSNP"));
  const log = element("div");

  /** @param {number} step how many waves have been sent */
  function show(step) {
    const news = waves.slice(0, step).flat().filter(({ outcome }) => outcome === "new");
    const frames = waves[step - 1] ?? [];
    map.mark({
      routers: new Map(news.map(({ to }) => [to, "reached"])),
      links: news.map(({ from, to }) => [from, to, "reached"]),
    });
    map.send(frames, 0.8 * WAVE_MS);
    log.replaceChildren(...step === 0 ? [remark("Only the router itself has the news.")] : [
      element("h3", {}, `Sent at ${frames[0].time_ms} ms`),
      table(frames, {
        From: (frame) => frame.from,
        To: (frame) => frame.to,
        PDU: (frame) => frame.pdu,
        Outcome: ({ outcome }) => element("span", { className: outcome }, outcome),
      }),
    ]);
  }

  const { copies, duplicates, lost, converged_ms: time } = flood;
  return [
    figures({ copies, duplicates, lost, converged: time === null ? "no" : `${time} ms` }),
    ...verdict(flood),
    player(waves.length + 1, WAVE_MS, show, signal),
    log,
  ];
}

/** @param {View} view */
export async function floodPanel(view) {
  const [origin] = view.session.chosen;
  if (origin === undefined) {
    return [heading("Watch a flood spread"), remark("Click the router that has news.")];
  }
  const loss = element("input", {
    id: "loss", className: "short", type: "number", min: "0", max: "90", value: "0", step: "any",
    required: true,
  });
  const result = element("div");
  let run = new AbortController();
  let seed = 0;

  /** @param {View["onProgress"]} onProgress */
  async function flood(onProgress) {
    run.abort();
    run = new AbortController();
    const own = { ...view, onProgress, signal: run.signal };
    try {
      const options = { loss: Number(loss.value), seed: ++seed };
      result.replaceChildren(...playback(own, await ask(own, "flood", [origin], options)));
    } catch (error) {
      if (!own.signal.aborted) result.replaceChildren(remark(describeError(error)));
    }
  }

  function again() {
    const { node, onProgress } = progressBar("Flooding", () => {
      run.abort();
      result.replaceChildren(remark("Cancelled."));
    });
    view.map.mark(null);
    result.replaceChildren(node);
    flood(onProgress);
  }

  view.signal.addEventListener("abort", () => run.abort());
  await flood(view.onProgress);
  return [
    heading(`A new LSP from ${origin}`),
    remark("Every router runs the real protocol, on a virtual clock. A link takes 1\u00a0ms."),
    form("Flood again", again, element("label", {}, "Lose ", loss, " % of frames")),
    result,
  ];
}
