// Assembles the parts that one worker thread needs for its share of a run.
import { Board } from "../metrics/board.ts";
import { ClosedLoop } from "./closed_loop.ts";
import { keepHeapSmall } from "./heap_keeper.ts";
import type { LoadJob, Report } from "./messages.ts";
import { OpenLoop } from "./open_loop.ts";
import { PlainCast } from "./plain_cast.ts";
import { usersPerWorker } from "./plan_load.ts";
import { Recorder } from "./recorder.ts";
import { relayLogger } from "./relay.ts";
import { RequestLog } from "./request_log.ts";
import { loadVitalSigns } from "./vital_signs.ts";

export interface Work {
  /** `zeroAt` is the start of measurement, on this thread's clock. */
  start(zeroAt: number): void | Promise<void>;
  /** May come in place of `start`. */
  stop?(graceMs: number): void | Promise<void>;
  /** Returns whether an error that nothing caught was the scenario's, and has been counted. */
  onStrayError?(error: unknown): boolean;
}

export async function prepareLoad(job: LoadJob, report: (message: Report) => void): Promise<Work> {
  const { plan, worker, tallies, backlog } = job;
  const board = new Board(job.board);
  const slot = board.slots[worker];
  const logger = plan.log &&
    relayLogger(
      "requests",
      { backlog, counters: slot.counters, report },
      ([line]) => line as string,
    );
  const log = plan.log &&
    new RequestLog(plan.log.format, worker, () => board.labels.names.list, logger!.log);
  const recorder = new Recorder(slot, log, (failure) => report({ type: "error-seen", ...failure }));
  const scripted = plan.script &&
    await (await import("./scripted_cast.ts")).ScriptedCast.prepare(job, board, report);
  const cast = scripted ?? await PlainCast.prepare(plan, worker);
  const parts = { plan, worker, recorder, cast, tallies };
  const driver = plan.paced
    ? new OpenLoop(parts, job.bells.subarray(worker, worker + 1))
    : new ClosedLoop(parts);
  if (scripted) scripted.driver = driver;
  const vitalSigns = await loadVitalSigns(plan, slot);
  let started = false;

  const finish = async (): Promise<void> => {
    try {
      await cast.dismiss();
    } finally {
      await logger?.close();
    }
    report({ type: "done" });
  };
  return {
    async start(zeroAt: number): Promise<void> {
      started = true;
      vitalSigns.start(zeroAt);
      const stopKeeping = keepHeapSmall(usersPerWorker(plan));
      const measuredMs = await driver.run(zeroAt);
      stopKeeping();
      vitalSigns.stop();
      report({ type: "measured", measuredMs });
      await finish();
    },
    stop: (graceMs) => started ? driver.stop(graceMs) : finish(),
    onStrayError: (error) => started && scripted !== null && scripted.onStrayError(error),
  };
}
