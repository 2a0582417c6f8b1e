// Says how a run is going, from snapshots of its scoreboard.
import { printable } from "../base/printable.ts";
import { responseCount } from "../metrics/result.ts";
import type { ScoreboardSnapshot } from "../metrics/snapshot.ts";
import { formatCount, formatMs, formatNumber, formatSpan, plural } from "./format.ts";

const BAR_WIDTH = 10;
const RATE_WINDOW_MS = 1000;
/** A wait for the last requests that is shorter than this is not worth a word. */
const OVERTIME_MS = 200;

export class Progress {
  /** Recent counts of responses, for the current rate. */
  readonly #marks = [{ atMs: 0, responses: 0 }];

  line(snapshot: ScoreboardSnapshot): string {
    const {
      elapsedMs,
      plan: { durationMs, totalRequests },
      totals: { ok, failed, inFlight, users },
    } = snapshot;
    if (elapsedMs < 0) return `warming up, ${Math.ceil(-elapsedMs / 1000)}s to go`;
    if (durationMs !== null && elapsedMs > durationMs + OVERTIME_MS) {
      return inFlight > 0
        ? `time is up, waiting for ${formatCount(inFlight)} in flight`
        : "time is up, finishing";
    }
    const share = Math.max(
      elapsedMs / (durationMs ?? Infinity),
      (ok + failed) / (totalRequests ?? Infinity),
    );
    const filled = Math.round(BAR_WIDTH * Math.min(1, share));
    const seconds = Math.floor(elapsedMs / 1000);
    return [
      (durationMs ?? totalRequests) !== null && "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled),
      (seconds === 0 ? "0s" : formatSpan(seconds * 1000)) +
      (durationMs === null ? "" : `/${formatSpan(durationMs)}`),
      `${formatNumber(this.#rate(snapshot))}/s`,
      `p99 ${formatMs(snapshot.latencyMs.p99)}`,
      `${formatCount(ok)} ok`,
      `${formatCount(failed)} failed`,
      snapshot.throws > 0 && plural(snapshot.throws, "throw"),
      plural(users, "user"),
    ].filter(Boolean).join("  ");
  }

  #rate(snapshot: ScoreboardSnapshot): number {
    const [atMs, responses] = [snapshot.elapsedMs, responseCount(snapshot)];
    const marks = this.#marks;
    while (marks.length > 1 && atMs - marks[1].atMs >= RATE_WINDOW_MS) marks.shift();
    if (atMs > marks.at(-1)!.atMs) marks.push({ atMs, responses });
    return (responses - marks[0].responses) * 1000 / (atMs - marks[0].atMs) || 0;
  }
}

/** The state of a run in a few lines. */
export function describeBoard(
  { state, elapsedMs, totals, latencyMs, statuses, errors, counters }: ScoreboardSnapshot,
): string {
  const list = (title: string, counts: Record<string, number>): string[] => {
    const items = Object.entries(counts).map(([name, count]) => `${name} × ${formatCount(count)}`);
    return items.length === 0 ? [] : [`${title}: ${items.join(", ")}`];
  };
  return [
    `${state} at ${formatMs(Math.max(0, elapsedMs))}: ${formatCount(totals.ok)} ok, ${
      formatCount(totals.failed)
    } failed, ` +
    `p50 ${formatMs(latencyMs.p50)}, p99 ${formatMs(latencyMs.p99)}`,
    ...list("statuses", statuses),
    ...list("errors", errors),
    ...list("counters", counters),
  ].map((line) => `${printable(line)}\n`).join("");
}
