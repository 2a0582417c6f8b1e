// Assembles the parts that one worker thread needs for its share of a run.
import { Scoreboard } from "../metrics/scoreboard.ts";
import { Endpoint } from "../net/endpoint.ts";
import { rehearse } from "../net/rehearsal.ts";
import { chooseDial } from "../net/transport.ts";
import { ClosedLoop } from "./closed_loop.ts";
import type { LoadJob, Report } from "./messages.ts";
import { OpenLoop } from "./open_loop.ts";
import type { Plan } from "./plan.ts";
import { Recorder } from "./recorder.ts";
import { loadVitalSigns } from "./vital_signs.ts";

/** Reads are as large as this budget allows when it is split over a worker's connections. */
const READ_BUDGET_BYTES = 16 * 1024 * 1024;
const MIN_READ_BYTES = 16 * 1024;
const MAX_READ_BYTES = 256 * 1024;
/** A request up to this size leaves in one segment, which Nagle's algorithm does not hold back. */
const ONE_SEGMENT_BYTES = 1000;

export interface Work {
  /** `zeroAt` is the start of measurement, on this thread's clock. */
  start(zeroAt: number): void | Promise<void>;
  stop?(graceMs: number): void;
}

export async function prepareLoad(job: LoadJob, report: (message: Report) => void): Promise<Work> {
  const { plan, worker } = job;
  const slot = new Scoreboard(job.board).slots[worker];
  const recorder = new Recorder(slot, (failure) => report({ type: "error-seen", ...failure }));
  const parts = { plan, worker, recorder, dialers: await makeEndpoints(plan, worker) };
  const driver = plan.paced
    ? new OpenLoop(parts, job.bells.subarray(worker, worker + 1))
    : new ClosedLoop(parts, job.tickets);
  const vitalSigns = await loadVitalSigns(plan, slot);
  return {
    async start(zeroAt: number): Promise<void> {
      vitalSigns.start(zeroAt);
      const measuredMs = await driver.run(zeroAt);
      vitalSigns.stop();
      report({ type: "done", measuredMs });
    },
    stop: (graceMs) => driver.stop(graceMs),
  };
}

function makeEndpoints(plan: Plan, worker: number): Promise<Endpoint[]> {
  const users = Math.ceil(plan.users / plan.workers);
  const share = 2 ** Math.floor(Math.log2(READ_BUDGET_BYTES / (users * plan.origins.length)));
  const maxReadBytes = Math.min(MAX_READ_BYTES, Math.max(MIN_READ_BYTES, share));
  const oneSmallWrite = plan.requests.every(({ wire }) =>
    wire.closes && wire.bytes.length + wire.largeBody.length <= ONE_SEGMENT_BYTES
  );
  const rehearsed = new Set<boolean>();
  return Promise.all(plan.origins.map(async ({ addresses, port, tls, tunnel }) => {
    const noDelay = tls !== null || !oneSmallWrite;
    const routes = addresses.map((address) => ({
      address,
      port,
      tunnel,
      tls,
      noDelay,
      maxReadBytes,
    }));
    const dial = await chooseDial({ port, tls });
    if (!rehearsed.has(tls !== null)) {
      rehearsed.add(tls !== null);
      await rehearse(dial, routes[0]);
    }
    return new Endpoint(routes, dial, worker);
  }));
}
