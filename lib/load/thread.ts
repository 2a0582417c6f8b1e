// Starts a thread, and is also that thread's main module.
//
// deno compile, bundle and pack all miss a module that only `new Worker` names. This one is imported
// statically and starts itself, so it goes wherever the rest goes.
import { messageOf } from "../base/input_error.ts";
import { throwText } from "../script/script_error.ts";
import { prepareLoad, type Work } from "./load_worker.ts";
import type { Order, Report } from "./messages.ts";
import { tick } from "./ticker.ts";

const WEB_THREAD = "loadgen-thread";
const NODE_THREAD = "loadgen-node-thread";
/** Left alone, V8 grows a busy thread's young generation to 64 MB and more, minute by minute. */
const YOUNG_GENERATION_MB = 12;

export interface Thread {
  postMessage(order: Order): void;
  terminate(): unknown;
}

export type Spawn = (
  onReport: (report: Report) => void,
  onError: (message: string) => void,
) => Thread;

const ownName = (globalThis as { name?: string }).name;

/** Whether this code runs in one of loadgen's own threads. */
export const IN_THREAD: boolean = ownName === WEB_THREAD || ownName === NODE_THREAD;

export const spawnWebThread: Spawn = (onReport, onError) => {
  const worker = new Worker(import.meta.url, { type: "module", name: WEB_THREAD });
  worker.onmessage = ({ data }) => onReport(data);
  worker.onerror = (event) => {
    event.preventDefault();
    onError(event.message);
  };
  return worker;
};

/** Node's kind of Worker takes longer to start, but only it can limit its young generation. */
export async function loadBoundedSpawn(): Promise<Spawn> {
  const { Worker } = await import("node:worker_threads");
  // It starts only from a file or a data URL, and the package may have come from a registry.
  const own = import.meta.url;
  const url = new URL(
    own.startsWith("file:")
      ? own
      : `data:text/javascript,${encodeURIComponent(`import ${JSON.stringify(own)};`)}`,
  );
  return (onReport, onError) =>
    new Worker(url, {
      name: NODE_THREAD,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    })
      .on("message", onReport)
      .on("error", (error) => onError(messageOf(error)))
      .on("exit", () => onError("it exited"));
}

function serve(port: { postMessage(report: Report): void }): (order: Order) => void {
  let work: Work | undefined;
  // Left alone, Deno would print the error with its stack, and with any control characters in it.
  const crash = (error: unknown): void =>
    port.postMessage({ type: "crashed", message: throwText(error) });
  const onStray = (event: Event, error: unknown): void => {
    event.preventDefault();
    if (!work?.onStrayError?.(error)) crash(error);
  };
  addEventListener("error", (event) => onStray(event, event.error));
  addEventListener("unhandledrejection", (event) => onStray(event, event.reason));

  const obey = async (order: Order): Promise<void> => {
    if (order.type === "start") {
      return await work!.start(order.zeroEpochMs - performance.timeOrigin);
    }
    if (order.type === "stop") return await work!.stop?.(order.graceMs);
    work = order.type === "load"
      ? await prepareLoad(order.job, (report) => port.postMessage(report))
      : { start: (zeroAt) => tick(order.job, zeroAt) };
    port.postMessage({ type: "ready" });
  };
  return (order) => void obey(order).catch(crash);
}

if (ownName === WEB_THREAD) {
  const onOrder = serve(globalThis as unknown as MessagePort);
  addEventListener("message", (event) => onOrder((event as MessageEvent).data));
} else if (ownName === NODE_THREAD) {
  import("node:worker_threads").then(({ parentPort }) =>
    parentPort!.on("message", serve(parentPort!))
  );
}
