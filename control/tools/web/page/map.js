// The map. Routers, lines and labels keep their size on the screen, so zooming in spreads out a
// crowded place, and more labels appear as there is room for them.
import { byId, element, tell } from "./dom.js";
import { elementsOf, nodeId } from "./elements.js";
import { placeLabels } from "./labels.js";
import { layOut, middleOf, settle } from "./layout.js";
import { mapStyle } from "./map-style.js";
import { linksBetween, linksUsed } from "./topology.js";

const MARGIN = { x: 100, y: 78 };
const MAX_FIT_ZOOM = 3;
/** A router nearer than this to the edge of the map is not in sight. */
const RIM = 24;
const MAX_NAME_INSIDE = 3;
const MAX_ROUTERS_WITH_NAMES_INSIDE = 60;
const MAX_PACKETS = 400;
const RESTYLE_DELAY_MS = 90;
/** Setting these would move an edge. */
const ENDS = ["source", "target"];
const MARKS = "faded plain reached waiting failed coloured";

/** The entries of the legend, and what each explains. */
const LEGEND = {
  cut: "edge[?dead]", down: "node[?down]", drained: "node[?overloaded]", lan: "node[lan]",
  level: "edge[level > 0]",
};

/** A "drag" event follows each move of a router by the user. */
export class NetworkMap extends EventTarget {
  #graph = cytoscape({
    container: byId("map"),
    minZoom: 0.01,
    maxZoom: 60,
    boxSelectionEnabled: false,
    autounselectify: true,
    textureOnViewport: true,
  });
  #costsShown = true;
  #restyling = 0;
  #marksExpired = false;
  /** @type {Topology} */
  #topology = { geographic: false, routers: [], links: [] };
  /** @type {import("./placement.js").Placement | undefined} */
  #placement;
  /** @type {Map<Link, cytoscape.EdgeSingular[]>} a link's own edge, or two spokes of a LAN */
  #edges = new Map();

  /** @param {(choice: Choice) => void} onTap */
  constructor(onTap) {
    super();
    const graph = this.#graph;
    graph.on("tap", ({ target, originalEvent }) => {
      if (originalEvent?.detail > 1) return undefined;
      if (target === graph) return onTap({});
      const { name, lan, title, choice } = target.data();
      return lan === undefined ? onTap(choice ?? { from: name }) : tell(title);
    });
    graph.on("mouseover mouseout", "node, edge", ({ type, target }) => {
      const over = type === "mouseover";
      byId("map").style.cursor = over ? "pointer" : "";
      byId("map").title = over ? target.data("title") : "";
    });
    graph.on("drag", "node", ({ target }) => {
      this.#placement?.drag(target.data("name"), target.position());
      this.#centerHubs();
    });
    graph.on("dragfree", () => this.dispatchEvent(new Event("drag")));
    new ResizeObserver(() => this.fit()).observe(byId("map"));
    graph.on("zoom dragfree", () => {
      clearTimeout(this.#restyling);
      this.#restyling = setTimeout(() => this.#restyle(), RESTYLE_DELAY_MS);
    });
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.#restyle();
  }

  get #routers() {
    return this.#graph.nodes("[^lan]");
  }

  /** Names as short as a matrix has stand inside their routers, where none is taken for a cost. */
  get #routerLook() {
    const nodes = this.#routers.toArray();
    const namesInside = nodes.length <= MAX_ROUTERS_WITH_NAMES_INSIDE &&
      nodes.every((node) => node.data("name").length <= MAX_NAME_INSIDE);
    const diameter = namesInside ? 28 : Math.min(18, Math.max(7, 85 / Math.sqrt(nodes.length)));
    return { diameter, namesInside };
  }

  /** @param {string} name */
  #node(name) {
    return this.#graph.getElementById(nodeId(name));
  }

  #restyle() {
    this.#graph.style(mapStyle(1 / this.#graph.zoom(), this.#routerLook.diameter));
    this.#chooseLabels();
  }

  #chooseLabels() {
    // Each figure of a load stands on the side of the router that sends it.
    this.#graph.batch(() => this.#graph.edges("[?colouring]").forEach((edge) => {
      const [there, back] = edge.data("colouring").labels;
      const forward = edge.source().position().x <= edge.target().position().x;
      const label = forward ? `${there} / ${back}` : `${back} / ${there}`;
      if (label !== edge.data("label")) edge.data({ label });
    }));
    placeLabels(this.#graph, this.#routerLook, this.#costsShown);
  }

  /** @param {boolean} shown */
  showCosts(shown) {
    this.#costsShown = shown;
    this.#chooseLabels();
  }

  fit() {
    const graph = this.#graph;
    graph.resize();
    if (graph.nodes().empty() || !graph.width() || !graph.height()) return;
    // By the routers' middles, since their size depends on the zoom that is being sought.
    const points = graph.nodes().map((node) => node.position());
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
    const [x1, x2, y1, y2] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const width = Math.max(graph.width() - 2 * MARGIN.x, graph.width() / 2);
    const height = Math.max(graph.height() - 2 * MARGIN.y, graph.height() / 2);
    graph.zoom(Math.min(MAX_FIT_ZOOM, width / (x2 - x1), height / (y2 - y1)));
    this.#panTo({ x: (x1 + x2) / 2, y: (y1 + y2) / 2 });
    this.#restyle();
  }

  /** @param {cytoscape.Position} middle */
  #panTo({ x, y }) {
    const graph = this.#graph;
    const zoom = graph.zoom();
    graph.pan({ x: graph.width() / 2 - x * zoom, y: graph.height() / 2 - y * zoom });
  }

  /**
   * Brings routers into sight, if they are not.
   * @param {string[]} names
   */
  reveal(names) {
    const nodes = names.map((name) => this.#node(name));
    if (!this.#inSight(nodes)) this.#panTo(middleOf(nodes));
    if (!this.#inSight(nodes)) this.fit();
  }

  /** @param {cytoscape.NodeSingular[]} nodes */
  #inSight(nodes) {
    const [width, height] = [this.#graph.width(), this.#graph.height()];
    return nodes.map((node) => node.renderedPosition())
      .every(({ x, y }) => Math.min(x, y, width - x, height - y) >= RIM);
  }

  #centerHubs() {
    this.#graph.nodes("[lan]").positions((hub) => middleOf(hub.neighborhood().nodes().toArray()));
  }

  /**
   * Routers stand where the placement has them. It is told the places that are found for the rest.
   * @param {Topology} topology
   * @param {import("./placement.js").Placement} placement
   */
  draw(topology, placement) {
    const graph = this.#graph;
    const another = placement !== this.#placement;
    this.#topology = topology;
    this.#placement = placement;
    const wanted = elementsOf(topology);
    const ids = new Set(another ? [] : wanted.map(({ data }) => data.id));
    const gone = graph.elements().filter((item) => !ids.has(item.id())).remove();
    const added = graph.add(wanted.filter(({ data }) => {
      const old = graph.getElementById(data.id ?? "");
      if (old.empty()) return true;
      // Restyling is what takes the time, so only what has changed is touched.
      const news = Object.entries(data).filter(([key, value]) => !ENDS.includes(key) &&
        JSON.stringify(value) !== JSON.stringify(old.data(key)));
      if (news.length) old.data(Object.fromEntries(news));
      return false;
    }));
    this.#edges = new Map(topology.links.map((link) => [link, []]));
    graph.edges().forEach((edge) => {
      for (const index of edge.data("links")) this.#edges.get(topology.links[index])?.push(edge);
    });
    for (const [name, selector] of Object.entries(LEGEND)) {
      byId(`legend-${name}`).hidden = graph.$(selector).empty();
    }
    if (another || gone.nodes().nonempty() || added.nodes().nonempty()) {
      this.#place(placement, another);
    }
  }

  /**
   * @param {import("./placement.js").Placement} placement
   * @param {boolean} refit
   */
  #place(placement, refit) {
    const graph = this.#graph;
    const loose = this.#routers.filter((node) => !placement.get(node.data("name")));
    this.#routers.positions((node) => placement.get(node.data("name")) ?? { x: 0, y: 0 });
    const afresh = !placement.deliberate && 2 * loose.length > this.#routers.length;
    if (afresh) {
      graph.style(mapStyle(1, this.#routerLook.diameter));
      layOut(graph);
    } else if (loose.nonempty()) {
      settle(graph, loose.union(graph.nodes("[lan]")));
    }
    (afresh ? this.#routers : loose)
      .forEach((node) => placement.put(node.data("name"), node.position()));
    this.#centerHubs();
    if (refit || afresh || !this.#inSight(loose.nodes().toArray())) this.fit();
    else this.#restyle();
  }

  /** @param {View["session"]["selection"]} selection */
  choose({ from, to, nth = 1, lan = "" }) {
    const graph = this.#graph;
    graph.$(".from, .to, .chosen, .center").removeClass("from to chosen center");
    if (to !== undefined) this.#node(to).addClass("to");
    if (from === undefined) return;
    this.#node(from).addClass("from");
    const link = to === undefined ? undefined : linksBetween(this.#topology, from, to)[nth - 1];
    const own = (link && this.#edges.get(link)) ?? [];
    this.#node(from).connectedEdges()
      .filter((edge) => own.some((other) => other.same(edge)) || edge.target().data("lan") === lan)
      .addClass("chosen");
  }

  /**
   * Picks out routers until the next choice.
   * @param {string[]} names
   */
  spotlight(names) {
    for (const name of names) this.#node(name).addClass("center");
    this.reveal(names);
    this.#chooseLabels();
  }

  /** Old marks stay until new ones come, so that the map does not flicker in between. */
  expireMarks() {
    this.#marksExpired = true;
  }

  dropExpiredMarks() {
    if (this.#marksExpired) this.mark(null);
  }

  /** @param {Marks | null} marks */
  mark(marks) {
    this.#marksExpired = false;
    /** @type {Map<string, string>} */
    const classes = new Map();
    marks?.routers.forEach((mark, name) => classes.set(nodeId(name), mark));
    for (const [from, to, mark, nth] of marks?.links ?? []) {
      const links = nth
        ? linksBetween(this.#topology, from, to).slice(nth - 1, nth)
        : linksUsed(this.#topology, from, to, marks?.destination);
      for (const edge of links.flatMap((link) => this.#edges.get(link) ?? [])) {
        classes.set(edge.id(), mark);
        if (!edge.data("link")) classes.set(edge.target().id(), mark);
      }
    }
    const failed = new Set(marks?.failed);
    this.#graph.batch(() => this.#graph.elements().forEach((item) => {
      /** @type {number[]} */
      const links = item.data("links") ?? [];
      const colouring = marks?.colouring?.get(item.data("link") ? links[0] : item.id());
      if (colouring || item.data("colouring")) {
        item.data({ colouring: colouring ?? null, label: item.data("cost") });
      }
      if (links.length && links.every((link) => failed.has(link))) classes.set(item.id(), "failed");
      const mark = classes.get(item.id()) ?? (colouring ? "coloured" : marks ? "faded" : "");
      if (mark === (item.scratch("mark") ?? "")) return;
      item.removeClass(MARKS).addClass(mark).scratch("mark", mark);
    }));
    this.#chooseLabels();
  }

  /**
   * Shows frames crossing their links. One that is lost gets half way.
   * @param {Frame[]} frames
   * @param {number} duration in milliseconds
   */
  send(frames, duration) {
    byId("packets").replaceChildren();
    for (const { from, to, outcome } of frames.slice(0, MAX_PACKETS)) {
      const [start, end] = [this.#node(from).renderedPosition(), this.#node(to).renderedPosition()];
      const places = [0, outcome === "lost" ? 0.5 : 1].map((share) =>
        `${start.x + (end.x - start.x) * share}px ${start.y + (end.y - start.y) * share}px`);
      const packet = element("div", { className: `packet ${outcome}` });
      byId("packets").append(packet);
      packet.animate({ translate: places }, duration).onfinish = () => packet.remove();
    }
  }
}
