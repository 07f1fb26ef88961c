// The tabs, and the life of the panel under them. A panel is built for one topology and one
// selection; when either changes its signal is aborted, and what it answers later is dropped.
import { changesPanel } from "./changes.js";
import { button, byId, describeError, remark, replaceKeepingFocus, row } from "./dom.js";
import { failuresPanel } from "./failures.js";
import { floodPanel } from "./flood.js";
import { groupsPanel } from "./groups.js";
import { livePanels } from "./live.js";
import { MAX_MATRIX_ROUTERS, matrixPanel } from "./matrix.js";
import { PATIENCE_MS, progressBar } from "./progress.js";
import { routesPanel } from "./routes.js";
import { stepsPanel } from "./steps.js";
import { groupsOf } from "./topology.js";
import { trafficPanel } from "./traffic.js";

/** Panels that are about one router: on these, a tap chooses another in its place. */
const SINGLE_ROUTER_TABS = ["Dijkstra", "Flood"];
const SINGLE_ROUTER_LIVE_TABS = Object.keys(livePanels);

/**
 * @param {View["session"]} session
 * @returns {Record<string, Panel>}
 */
function panels({ live, topology }) {
  if (live) return { ...livePanels, Paths: routesPanel };
  return {
    Routes: routesPanel,
    Changes: changesPanel,
    Dijkstra: stepsPanel,
    Flood: floodPanel,
    Failures: failuresPanel,
    Traffic: trafficPanel,
    ...(groupsOf(topology).size ? { Groups: groupsPanel } : {}),
    ...(topology.routers.length <= MAX_MATRIX_ROUTERS ? { Matrix: matrixPanel } : {}),
  };
}

export class Tabs {
  #session;
  #map;
  #tab = "Routes";
  #building = new AbortController();
  /** @type {{tab?: string, topology?: Topology, selection?: object}} what the panel is for */
  #built = {};
  /** @type {(() => void) | undefined} set by a panel that outlasts a new selection */
  #onSelect;

  /**
   * @param {View["session"]} session
   * @param {View["map"]} map
   */
  constructor(session, map) {
    this.#session = session;
    this.#map = map;
    byId("tabs").addEventListener("keydown", (event) => {
      const names = Object.keys(panels(session));
      const at = names.indexOf(this.#tab);
      const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      this.#open(names.at(next % names.length) ?? "");
      byId(`tab-${this.#tab}`).focus();
    });
  }

  get wantsOneRouter() {
    return (this.#session.live ? SINGLE_ROUTER_LIVE_TABS : SINGLE_ROUTER_TABS).includes(this.#tab);
  }

  /** @param {string} name */
  #open(name) {
    this.#tab = name;
    this.render();
  }

  /**
   * The buttons last, so that they keep the focus, and a press that has begun on one ends on it.
   * @param {string[]} names
   */
  #renderButtons(names) {
    const bar = byId("tabs");
    if (String([...bar.children].map((tab) => tab.textContent)) !== String(names)) {
      replaceKeepingFocus(bar, names.map((name) =>
        Object.assign(button(name, () => this.#open(name)), { role: "tab", id: `tab-${name}` })));
    }
    for (const name of names) {
      const open = name === this.#tab;
      Object.assign(byId(`tab-${name}`), { ariaSelected: String(open), tabIndex: open ? 0 : -1 });
    }
  }

  render() {
    const { topology, selection } = this.#session;
    const available = panels(this.#session);
    if (!(this.#tab in available)) this.#tab = Object.keys(available)[0];
    this.#renderButtons(Object.keys(available));

    const old = this.#built;
    this.#built = { tab: this.#tab, topology, selection };
    const same = old.tab === this.#tab && old.topology === topology;
    if (same && old.selection === selection) return;
    if (!same || !this.#onSelect) {
      this.#build(old.tab === this.#tab && old.selection === selection);
      return;
    }
    this.#onSelect();
    // The editors above may have grown over what has the focus.
    byId("panel").querySelector(":focus")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** @param {boolean} keepScroll */
  async #build(keepScroll) {
    this.#building.abort();
    const building = this.#building = new AbortController();
    const { signal } = building;
    const [session, map, panel] = [this.#session, this.#map, byId("panel")];
    const place = {
      top: keepScroll ? panel.scrollTop : 0, left: keepScroll ? panel.scrollLeft : 0,
    };
    const refresh = () => void (building === this.#building && this.#build(true));
    /** @type {Content} */
    const pinned = [];
    const pin = pinned.push.bind(pinned);

    /** @param {Content} content */
    function show(content, busy = false) {
      map.dropExpiredMarks();
      replaceKeepingFocus(panel, [...pinned, ...content]);
      panel.scrollTo(place);
      panel.ariaBusy = String(busy);
    }

    const { node, onProgress } = progressBar("Computing", () => {
      building.abort();
      show([remark("Cancelled."), row(button("Compute again", refresh))]);
    });
    // The last answer is out of date, and may stand only as long as a quick one takes.
    const timer = setTimeout(() => signal.aborted || show([node], true), PATIENCE_MS);
    /** @param {() => void} follow */
    const onSelect = (follow) => {
      if (signal.aborted) return;
      this.#onSelect = follow;
      follow();
    };

    this.#onSelect = undefined;
    panel.ariaBusy = "true";
    map.expireMarks();
    let content;
    try {
      const view = { session, map, signal, onProgress, onSelect, refresh, pin };
      content = await panels(session)[this.#tab](view);
    } catch (error) {
      content = [remark(describeError(error))];
    }
    clearTimeout(timer);
    if (!signal.aborted) show(content);
  }
}
