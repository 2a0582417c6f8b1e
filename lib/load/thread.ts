// Starts a thread, and is also that thread's main module.
//
// deno compile, bundle and pack all miss a module that only `new Worker` names. This one is imported
// statically and starts itself, so it goes wherever the rest goes.
import { throwText } from "../script/script_error.ts";
import { prepareLoad, type Work } from "./load_worker.ts";
import type { Order, Report } from "./messages.ts";
import { tick } from "./ticker.ts";

const THREAD_NAME = "loadgen-thread";

interface ThreadScope {
  name?: string;
  onmessage: (event: MessageEvent<Order>) => void;
  postMessage(report: Report): void;
}

const scope = globalThis as unknown as ThreadScope;

/** Whether this code runs in one of loadgen's own threads. */
export const IN_THREAD: boolean = scope.name === THREAD_NAME;

export function spawnThread(): Worker {
  return new Worker(import.meta.url, { type: "module", name: THREAD_NAME });
}

if (IN_THREAD) {
  // Left alone, Deno would print the error with its stack, and with any control characters in it.
  const crash = (error: unknown): void =>
    scope.postMessage({ type: "crashed", message: throwText(error) });
  const onStray = (event: Event, error: unknown): void => {
    event.preventDefault();
    if (!work?.onStrayError?.(error)) crash(error);
  };
  addEventListener("error", (event) => onStray(event, event.error));
  addEventListener("unhandledrejection", (event) => onStray(event, event.reason));

  let work: Work | undefined;
  const obey = async (order: Order): Promise<void> => {
    if (order.type === "start") {
      return await work!.start(order.zeroEpochMs - performance.timeOrigin);
    }
    if (order.type === "stop") return await work!.stop?.(order.graceMs);
    work = order.type === "load"
      ? await prepareLoad(order.job, (report) => scope.postMessage(report))
      : { start: (zeroAt) => tick(order.job, zeroAt) };
    scope.postMessage({ type: "ready" });
  };
  scope.onmessage = ({ data }) => obey(data).catch(crash);
}
