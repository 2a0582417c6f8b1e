// One line that says how a run is going, read from its scoreboard.
import { Histogram } from "../metrics/histogram.ts";
import { type PlanRecord, responseCount } from "../metrics/result.ts";
import type { Scoreboard } from "../metrics/scoreboard.ts";
import { formatCount, formatMs, formatNumber, formatSpan } from "./format.ts";

const BAR_WIDTH = 12;
const RATE_WINDOW_MS = 1000;
/** A wait for the last requests that is shorter than this is not worth a word. */
const OVERTIME_MS = 200;

export class Progress {
  readonly #board: Scoreboard;
  readonly #plan: PlanRecord;
  readonly #latency = new Histogram();
  /** Recent counts of responses, for the current rate. */
  readonly #marks = [{ atMs: 0, responses: 0 }];

  constructor(board: Scoreboard, plan: PlanRecord) {
    this.#board = board;
    this.#plan = plan;
  }

  /** `elapsedMs` is negative during the warm-up. */
  line(elapsedMs: number): string {
    if (elapsedMs < 0) return `warming up, ${Math.ceil(-elapsedMs / 1000)}s to go`;
    const { durationMs, totalRequests } = this.#plan;
    const { ok, failed, inFlight } = this.#board.totals();
    if (durationMs !== null && elapsedMs > durationMs + OVERTIME_MS) {
      return `time is up, waiting for ${formatCount(inFlight)} in flight`;
    }
    const share = Math.max(
      elapsedMs / (durationMs ?? Infinity),
      (ok + failed) / (totalRequests ?? Infinity),
    );
    const filled = Math.round(BAR_WIDTH * Math.min(1, share));
    const p99 = this.#board.addLatency(this.#latency.clear()).percentile(99);
    const seconds = Math.floor(elapsedMs / 1000);
    return [
      "█".repeat(filled) + "░".repeat(BAR_WIDTH - filled),
      (seconds === 0 ? "0s" : formatSpan(seconds * 1000)) +
      (durationMs === null ? "" : ` of ${formatSpan(durationMs)}`),
      `${formatNumber(this.#rate(elapsedMs))}/s`,
      `p99 ${formatMs(p99)}`,
      `${formatCount(ok)} ok`,
      `${formatCount(failed)} failed`,
    ].join("  ");
  }

  #rate(atMs: number): number {
    const responses = responseCount({ statuses: this.#board.statuses() });
    const marks = this.#marks;
    while (marks.length > 1 && atMs - marks[1].atMs >= RATE_WINDOW_MS) marks.shift();
    marks.push({ atMs, responses });
    return (responses - marks[0].responses) * 1000 / (atMs - marks[0].atMs) || 0;
  }
}
