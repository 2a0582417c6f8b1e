// Shows on the scoreboard that a worker is alive, and how busy its CPU is.
import { Counter, type Slot } from "../metrics/slot.ts";
import type { Plan } from "./plan.ts";

const BEAT_MS = 250;
/** The share of its available CPU at which a worker counts as saturated. */
const FULL = 0.9;
/** Fewer requests cannot fill a CPU for long, and are spared the loading of node:process. */
const MIN_REQUESTS_TO_WATCH = 1000;

export interface VitalSigns {
  /** CPU time counts from `zeroAt`, on this thread's clock. */
  start(zeroAt: number): void;
  stop(): void;
}

export async function loadVitalSigns(plan: Plan, { counters }: Slot): Promise<VitalSigns> {
  const process = plan.totalRequests < MIN_REQUESTS_TO_WATCH ? null : await import("node:process");
  const readCpuMs = (): number => {
    const usage = process?.default.threadCpuUsage();
    return usage ? (usage.user + usage.system) / 1000 : 0;
  };
  // With more workers than cores, none can have a whole core.
  const available = Math.min(1, navigator.hardwareConcurrency / plan.workers);
  let timer: ReturnType<typeof setInterval> | undefined;
  let zeroAt = Infinity;
  let lastAt = 0;
  let lastCpuMs = 0;

  const beat = (): void => {
    counters[Counter.heartbeat]++;
    const [now, cpuMs] = [performance.now(), readCpuMs()];
    const busy = (cpuMs - lastCpuMs) / (now - lastAt);
    const measuredMs = now - Math.max(lastAt, zeroAt);
    if (measuredMs > 0) {
      counters[Counter.cpuMs] += busy * measuredMs;
      if (busy >= FULL * available) counters[Counter.saturatedMs] += measuredMs;
    }
    [lastAt, lastCpuMs] = [now, cpuMs];
  };
  return {
    start(at: number): void {
      beat();
      zeroAt = at;
      timer = setInterval(beat, BEAT_MS);
    },
    stop(): void {
      clearInterval(timer);
      beat();
    },
  };
}
