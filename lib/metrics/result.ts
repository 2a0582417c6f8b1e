// The record of a run, which feeds every report. docs/result.md explains the numbers.
import type { LatencySummary, StoredHistogram } from "./histogram.ts";
import type { Shard } from "./shards.ts";
import type { Phase } from "./slot.ts";

/** The most places of throws that a result shows. All throws are counted. */
export const MAX_THROW_PLACES = 20;

/** What a run measured. It is plain data, and is what `--json` saves. */
export interface Result {
  /** The version of this layout. */
  format: 1;
  /** The version of loadgen that made it. */
  version: string;
  /** When measurement began, in ISO 8601. */
  startedAt: string;
  /** From then to the end of the load or the last response, whichever came later. */
  durationMs: number;
  /** Whether the run was stopped before its planned end. */
  interrupted: boolean;
  /** Whether a worker crashed, or a hook of the whole run or of a worker failed. A warning says why. */
  crashed: boolean;
  /** Requests by outcome: `started = ok + failed + cancelled`. */
  requests: RequestCounts & {
    /** Due under a rate, but never started. Not part of `started`. */
    dropped: number;
    /** Sent a second time, because a reused connection closed before any reply. */
    retried: number;
    /** Complete responses, of any status, per second of `durationMs`. */
    perSecond: number;
  };
  /** HTTP bytes before TLS, and those of response bodies and header lines among them. */
  bytes: { sent: number; received: number; body: number; headers: number };
  /** Response header fields. A repeated name counts once per response. */
  headerFields: number;
  /** Connections that were opened. */
  connections: number;
  /** Complete responses by status. */
  statuses: Record<string, number>;
  /** Requests without a complete response, by stable code. */
  errors: Record<string, number>;
  /** The first message seen for each of those codes. */
  errorMessages: Record<string, string>;
  /** From when a request was due to its last byte, with timeouts and cancelled requests. */
  latencyMs: LatencySummary;
  /** The same, for successes alone. */
  okLatencyMs: LatencySummary;
  /** From the moment of sending. */
  serviceMs: LatencySummary;
  /** How late the pacer itself was, under a rate. */
  lagMs: LatencySummary;
  /** Per host name (dns), per connection (connect, tls), or per complete response. */
  phasesMs: Record<Phase, LatencySummary>;
  /** The figures of each request name. They add up to the totals. */
  names: NameResult[];
  /** Of scripted users: the rounds that reached their end, and the throws that cut one or a hook short. */
  rounds: { completed: number; throws: number };
  /** The first throw from each place in the scenario. */
  throws: { message: string; where: string }[];
  /** The scenario's checks, by name. */
  checks: Record<string, { passed: number; failed: number }>;
  /** The scenario's counters, by name. */
  counters: Record<string, number>;
  /** The scenario's timers, by name. */
  timers: Record<string, { ms: LatencySummary; histogram: StoredHistogram }>;
  /** The share of each worker. */
  workers: WorkerResult[];
  /** What may make the numbers mislead. */
  warnings: Warning[];
  /** The verdict on each threshold. */
  thresholds: ThresholdResult[];
  /** The run over time, in at most 300 points. */
  series: { intervalMs: number; points: SeriesPoint[] };
  /** The samples behind the summaries. */
  histograms: Record<"latency" | "okLatency" | "service" | "lag" | Phase, StoredHistogram>;
  /** What was asked for, without its secrets. */
  plan: PlanRecord;
  /** Of a run in shards: how many it has, and which of them this result holds. */
  shards: { count: number; merged: number[] } | null;
}

export interface RequestCounts {
  started: number;
  /** A complete 2xx or 3xx response. */
  ok: number;
  failed: number;
  /** Still in flight when the grace period ran out. */
  cancelled: number;
}

export interface NameResult {
  name: string;
  requests: RequestCounts;
  latencyMs: LatencySummary;
  histogram: StoredHistogram;
}

export interface WorkerResult {
  started: number;
  /** CPU time of its thread. */
  cpuMs: number;
  /** Time in which it used all the CPU that it could get. */
  saturatedMs: number;
}

export interface Warning {
  code: string;
  message: string;
}

export interface ThresholdResult {
  expression: string;
  passed: boolean;
  /** In milliseconds for a latency, in percent for a percentage. Null without data. */
  actual: number | null;
}

/** What ended between the point before and `endMs`. */
export interface SeriesPoint {
  endMs: number;
  ok: number;
  failed: number;
  /** Active users at `endMs`. */
  users: number;
  latency: StoredHistogram;
}

export interface PlanRecord {
  /** The file name of the scenario module, if there is one. */
  scenario: string | null;
  /** How many the list has. The first hundred are given. */
  requestCount: number;
  order: string;
  rounds: number | null;
  rampUp: { from: number; durationMs: number } | null;
  follow: boolean;
  requests: {
    name: string;
    method: string;
    url: string;
    headers: [name: string, value: string | null][];
    bodyBytes: number | null;
  }[];
  users: number;
  workers: number;
  rate: number | null;
  arrival: "even" | "poisson";
  /** The level of users or of the rate at which the first stage begins. */
  startLevel: number;
  stages: { durationMs: number; target: number }[];
  durationMs: number | null;
  totalRequests: number | null;
  timeoutMs: number;
  graceMs: number;
  warmupMs: number;
  keepAlive: boolean;
  pipeline: number;
  seed: number;
  insecure: boolean;
  proxy: string | null;
  unixSocket: string | null;
  resolve: Record<string, string[]>;
  /** This process's share. The users, rate and count above are those of the whole run. */
  shard: Shard | null;
  /** When the load was to begin, in ISO 8601. */
  startAt: string | null;
  /** The command line that repeats the run, with `***` for secrets. Null for a run from code. */
  command: string | null;
}

/** Complete responses of any status. */
export function responseCount(result: Pick<Result, "statuses">): number {
  return Object.values(result.statuses).reduce((sum, count) => sum + count, 0);
}

/** Indented JSON, with each list of numbers on one line. */
export function resultToJson(result: { format: number }): string {
  const indented = JSON.stringify(result, null, 2);
  return indented.replace(/\[\n[\d\s,]+\]/g, (list) => list.replace(/\s+/g, "")) + "\n";
}
