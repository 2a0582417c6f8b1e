// The board at one moment, as plain data, and the file through which other processes see it.
import { InputError, quote, reasonOf } from "../base/input_error.ts";
import type { Board } from "./board.ts";
import { Histogram, type LatencySummary } from "./histogram.ts";
import type { PlanRecord } from "./result.ts";

const MAX_FILE_BYTES = 16 * 1024 * 1024;

/** Counts since the start of measurement, and two gauges. */
export interface ScoreboardTotals {
  /** Users that are active now. */
  users: number;
  /** Requests that have started and not ended. */
  inFlight: number;
  /** Always `ok + failed + cancelled + inFlight`. */
  started: number;
  /** Requests that succeeded. */
  ok: number;
  /** Requests that failed. */
  failed: number;
  /** Requests that were cancelled. */
  cancelled: number;
  /** A repeated name counts once per response. */
  headerFields: number;
  /** Without status lines and line ends. */
  headerBytes: number;
  /** Without chunk framing. */
  bodyBytes: number;
}

/** What a scoreboard file holds. */
export interface ScoreboardSnapshot {
  /** The version of this layout. */
  format: 1;
  /** "gone" means that the run's process ended without finishing. */
  state: "running" | "finished" | "gone";
  /** Since the start of measurement; negative in the warm-up. */
  elapsedMs: number;
  /** Of all workers. */
  totals: ScoreboardTotals;
  /** Of each worker. */
  workers: ScoreboardTotals[];
  /** Complete responses by status. */
  statuses: Record<string, number>;
  /** Other ends, by code. */
  errors: Record<string, number>;
  /** How often the scenario has thrown. */
  throws: number;
  /** The scenario's own. */
  counters: Record<string, number>;
  /** Of the whole run so far. */
  latencyMs: LatencySummary;
  /** What was asked for, without its secrets. */
  plan: PlanRecord;
}

export function totalsOf(board: Board, worker?: number): ScoreboardTotals {
  const { users, inFlight, started, ok, failed, cancelled, headerFields, headerBytes, bodyBytes } =
    board.totals(worker);
  return { users, inFlight, started, ok, failed, cancelled, headerFields, headerBytes, bodyBytes };
}

let scratch: Histogram | undefined;

export function takeSnapshot(
  board: Board,
  plan: PlanRecord,
  elapsedMs: number,
): ScoreboardSnapshot {
  return {
    format: 1,
    state: "running",
    elapsedMs,
    totals: totalsOf(board),
    workers: board.slots.map((_, worker) => totalsOf(board, worker)),
    statuses: board.statuses(),
    errors: board.errors(),
    throws: board.totals().throws,
    counters: board.counters(),
    latencyMs: board.addLatency((scratch ??= new Histogram()).clear()).summary(),
    plan,
  };
}

/** A run holds a lock on this file, which the system lets go of however the process ends. */
export function lockPath(path: string): string {
  return `${path}.lock`;
}

export function readSnapshot(path: string): ScoreboardSnapshot {
  // The lock is looked at first: a run that finishes in between must not seem gone.
  const alive = isLocked(lockPath(path));
  let snapshot: ScoreboardSnapshot | null;
  try {
    const { isFile, size } = Deno.statSync(path);
    snapshot = isFile && size <= MAX_FILE_BYTES
      ? JSON.parse(Deno.readTextFileSync(path).trim())
      : null;
  } catch (error) {
    if (!(error instanceof SyntaxError)) {
      throw new InputError(`cannot read ${path}: ${reasonOf(error)}`);
    }
    snapshot = null;
  }
  if (typeof snapshot?.state !== "string" || !snapshot.totals) {
    throw new InputError(`${path} is not a scoreboard`);
  }
  if (snapshot.format !== 1) {
    throw new InputError(
      `${path} has format ${quote(snapshot.format)}, and this version reads format 1`,
    );
  }
  if (
    !snapshot.plan?.requests || !snapshot.statuses || !snapshot.errors || !snapshot.counters ||
    !snapshot.latencyMs
  ) {
    throw new InputError(`${path} is a damaged scoreboard`);
  }
  // A new run may have taken the lock since the first look.
  const gone = snapshot.state === "running" && !alive && !isLocked(lockPath(path));
  return gone ? { ...snapshot, state: "gone" } : snapshot;
}

function isLocked(path: string): boolean {
  try {
    using file = Deno.openSync(path);
    return !file.tryLockSync(false);
  } catch {
    return false;
  }
}
