/**
 * An HTTP/1.1 load generator.
 *
 * ```ts ignore
 * import { run } from "@loadgen/loadgen";
 *
 * const result = await run({ requests: ["http://127.0.0.1:8080/"], users: 10, duration: "5s" });
 * console.log(result.requests.perSecond, result.latencyMs.p99);
 * ```
 *
 * @module
 */
export { run, type RunOptions } from "./lib/load/run.ts";
export type { Scenario } from "./lib/load/options.ts";
export type { Result } from "./lib/metrics/result.ts";
