/// <reference types="cytoscape" />
// What the server sends, as docs/topology-files.md and docs/simulator.md describe it.

interface Router {
  name: string;
  x?: number;
  y?: number;
  down?: boolean;
  overloaded?: boolean;
  area?: string;
  level?: "1" | "2" | "1-2";
}

interface Link {
  from: string;
  to: string;
  cost: number | string;
  reverse_cost?: number | string;
  cut?: boolean;
  capacity?: number;
  reverse_capacity?: number;
  groups?: string[];
  lan?: string;
  level?: 1 | 2;
}

interface Topology {
  geographic: boolean;
  /** As in a router's export: the maximum metric carries nothing. */
  excludes_max_metric?: boolean;
  routers: Router[];
  links: Link[];
}

interface TopologyFile {
  path: string;
  format: string;
  notes: string[];
  /** The columns or attributes that could be the cost, and the one that was taken. */
  weights?: string[];
  weight?: string | null;
  topology: Topology;
}

interface Change {
  kind: "down" | "up" | "drain" | "undrain" | "cut" | "restore" | "cost" | "capacity" | "group" |
    "cut-group" | "restore-group" | "add-link" | "add-router";
  routers: string[];
  costs?: string[];
  nth?: number;
}

/** One step of a plan's history: a change with its impact, or a title alone. */
interface Step {
  before: Topology;
  topology: Topology;
  change?: Change;
  impact?: Impact;
  title?: string;
  /** On how its demands were read, if it opened some. */
  notes?: string[];
}

/** What was tapped on the map: a router, a link, an attachment to a LAN, or nothing. */
interface Choice {
  from?: string;
  to?: string;
  nth?: number;
  lan?: string;
}

type Effect = "lost" | "gained" | "longer" | "shorter" | "rerouted";

interface Impact extends Record<Effect, number> {
  total?: number;
  routes: {
    router: string;
    destination: string;
    effect: Effect;
    old_cost: number | null;
    cost: number | null;
    next_hops: string[];
  }[];
}

interface Reached {
  cost: number;
  next_hops: string[];
  parents: string[];
}

/** What a route gains in a network with two levels. */
interface Levelled {
  level?: "1" | "2" | "default";
  highest_cost?: number;
  partly_lost?: true;
}

interface Entry extends Reached {
  router: string;
}

interface Frame {
  time_ms: number;
  from: string;
  to: string;
  pdu: string;
  outcome: "new" | "duplicate" | "lost" | "received";
}

interface Failure {
  kind: "link" | "router" | "group" | "lan" | "attachment";
  name?: string;
  links?: number[];
  routers: string[];
  disconnected: number;
  lengthened: number;
  coverage_percent: number | null;
}

interface Answers {
  routes: { routes: (Reached & Levelled & { destination: string })[]; unreachable: string[] };
  path: Levelled &
    { cost: number | null; paths: string[][]; count: number; count_is_exact?: false };
  center: { routers: string[]; total_cost: number | null; note?: string };
  steps: { steps: { confirmed: Entry; tentative: Entry[] }[]; count: number };
  flood: {
    events: Frame[];
    copies: number;
    duplicates: number;
    lost: number;
    converged_ms: number | null;
    count: number;
    /** Why the flood did not converge. */
    message?: string | null;
    unreached?: string[];
  };
  failures: {
    failures: Failure[];
    link_coverage_percent: number | null;
    router_coverage_percent: number | null;
  };
}

interface Calls {
  start: { file: TopologyFile | null };
  open: TopologyFile;
  ask: unknown;
  change: { topology: Topology; impact: Impact };
  impact: Impact;
  "live-topology": { topology: Topology; self: string | null; notes?: string[] };
  "live-table": { rows: Record<string, unknown>[]; more?: true; members: Record<string, unknown> };
}

/** What to pick out on the map. Everything else fades. */
interface Marks {
  routers: Map<string, "plain" | "reached" | "waiting" | "failed">;
  /** The last member is the number of one of parallel links; without it, the cheapest. */
  links: [string, string, "reached" | "waiting" | "failed", number?][];
  /** Where the links lead in the end, which decides their level. */
  destination?: string;
  /** Indexes in the topology's links. */
  failed?: number[];
  /** By the same indexes, or a spoke's ID. Each half of a line has its own tone and label. */
  colouring?: Map<number | string, { tones: string[]; labels: string[]; weight: number }>;
}

interface Progress {
  title: string;
  percent: number;
}

/** A computation, which is cancelled by its signal. */
interface Work {
  signal: AbortSignal;
  onProgress: (progress: Progress) => void;
}

/** What a panel works with. The signal is aborted once the panel is out of date. */
interface View extends Work {
  session: import("./session.js").Session;
  map: import("./map.js").NetworkMap;
  /** Runs now and at each new selection, for which the panel is then not built again. */
  onSelect: (follow: () => void) => void;
  /** Builds the panel again. */
  refresh: () => void;
  /** Controls that head the panel, also while it computes and if that fails or is cancelled. */
  pin: (...controls: Content) => void;
}

type Content = (Node | string)[];
type Panel = (view: View) => Promise<Content> | Content;
