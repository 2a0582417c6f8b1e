// What the main thread and the others tell each other. Nothing is sent per request.
import type { SharedBoard } from "../metrics/scoreboard.ts";
import type { Plan } from "./plan.ts";
import type { TickerJob } from "./ticker.ts";

export interface LoadJob {
  plan: Plan;
  worker: number;
  board: SharedBoard;
  /** One counter, shared by all workers. */
  tickets: BigInt64Array;
  bells: Int32Array;
}

export type Order =
  | { type: "load"; job: LoadJob }
  | { type: "tick"; job: TickerJob }
  /** `zeroEpochMs` is the start of measurement, as timeOrigin + now(). */
  | { type: "start"; zeroEpochMs: number }
  | { type: "stop"; graceMs: number };

export type Report =
  | { type: "ready" }
  | { type: "error-seen"; code: string; message: string }
  | { type: "crashed"; message: string }
  | { type: "done"; measuredMs: number };
