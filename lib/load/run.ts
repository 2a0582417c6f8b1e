// Runs a plan from start to result.
import { within } from "../base/input_error.ts";
import { checkObject } from "../base/shape.ts";
import { buildResult } from "../metrics/build_result.ts";
import type { Result } from "../metrics/result.ts";
import { Scoreboard } from "../metrics/scoreboard.ts";
import { SeriesRecorder } from "../metrics/series.ts";
import { FAILURE_CODES } from "../wire/failure.ts";
import type { Scenario } from "./options.ts";
import { makePlan, type Plan } from "./plan.ts";
import { Pool } from "./pool.ts";
import { Timers } from "./timers.ts";

/** How the caller controls a run. */
export interface RunOptions {
  /** Ends the run early. The result so far is returned, marked as interrupted. */
  signal?: AbortSignal;
}

export interface Controls extends RunOptions {
  /** Called as the load begins. `zeroAt` is the start of measurement, by performance.now(). */
  onStart?(board: Scoreboard, zeroAt: number): void;
}

/**
 * Runs a load test on worker threads.
 *
 * Failed requests, failed thresholds and a crashed worker are all in the result. The promise
 * rejects only for a mistake in the scenario, before any load is sent.
 */
export async function run(scenario: Scenario, options: RunOptions = {}): Promise<Result> {
  within("options", () => checkObject(options, ["signal"]));
  return await runPlan(await makePlan(scenario), options);
}

export async function runPlan(plan: Plan, { signal, onStart }: Controls = {}): Promise<Result> {
  const { workers, names } = plan;
  const board = Scoreboard.create({ workers, names, errorCodes: FAILURE_CODES });
  for (const ms of plan.dnsMs) board.slots[0].timers.dns.record(ms);
  const series = new SeriesRecorder(board);
  const timers = new Timers();
  const pool = new Pool(plan, board);

  const stop = (): void => pool.stop();
  const sample = (): void => {
    series.update(performance.now() - pool.zeroAt);
    timers.at(pool.zeroAt + series.nextAtMs, sample);
  };
  signal?.addEventListener("abort", stop);
  try {
    if (signal?.aborted) stop();
    await pool.started;
    if (!Number.isNaN(pool.zeroAt)) {
      sample();
      onStart?.(board, pool.zeroAt);
    }
    await pool.ended;
  } finally {
    signal?.removeEventListener("abort", stop);
    timers.close();
    stop();
  }

  series.finish(pool.measuredMs);
  return buildResult(board, {
    startedAt: new Date(performance.timeOrigin + pool.zeroAt || Date.now()).toISOString(),
    durationMs: pool.measuredMs,
    interrupted: signal?.aborted ?? false,
    crash: pool.crash,
    errorMessages: pool.errorMessages,
    series: { intervalMs: series.intervalMs, points: series.points },
    thresholds: plan.thresholds,
    plan: plan.record,
  });
}
