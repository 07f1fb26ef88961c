// The answers to `load` and `worst`, as docs/traffic.md describes them.

interface Topology {
  /** Only the server reads them. */
  demands?: object;
}

/** One direction of a link, or of a router's attachment to a LAN. */
interface Way {
  from: string;
  to: string;
  link?: number;
  nth?: number;
  lan?: string;
  load: number;
  utilization_percent: number | null;
}

type Outage = Pick<Failure, "kind" | "name" | "routers" | "links">;

interface LoadedWay extends Way {
  capacity: number | null;
  down?: true;
  worst_load?: number;
  worst_utilization_percent?: number | null;
  failure?: Outage | null;
}

interface TriedOutage extends Outage {
  cut_off: number;
  fills: Way | null;
}

interface Loads {
  demands: number;
  total: number;
  unit: "bit/s" | null;
  fullest: (Way & { failure?: Outage | null }) | null;
  over_capacity: number;
  undelivered: number;
  undelivered_count: number;
  undelivered_demands: { from: string; to: string; volume: number }[];
  links: LoadedWay[];
  failures?: TriedOutage[];
  failures_that_cut_off?: number;
  most_cut_off?: TriedOutage | null;
  notes: string[];
}

interface Answers {
  load: Loads;
  worst: Loads;
}

interface Calls {
  traffic: { topology: Topology; notes: string[] };
}
