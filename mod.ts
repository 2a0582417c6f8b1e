/**
 * An HTTP/1.1 load generator, and the client under it.
 *
 * ```ts ignore
 * import { request, run } from "@loadgen/loadgen";
 *
 * const reply = await request("http://127.0.0.1:8080/");
 * console.log(reply.status, reply.text(), reply.timings);
 *
 * const result = await run({ requests: ["http://127.0.0.1:8080/"], users: 10, duration: "5s" });
 * console.log(result.requests.perSecond, result.latencyMs.p99);
 * ```
 *
 * @module
 */
export { run, type RunOptions } from "./lib/load/run.ts";
export type { RequestEntry, Scenario } from "./lib/load/options.ts";
export type { User } from "./lib/script/types.ts";
export { Scoreboard } from "./lib/metrics/scoreboard.ts";
export { createLogger, type Logger } from "./lib/metrics/logger.ts";
export type { Result } from "./lib/metrics/result.ts";
export { type MergeOptions, mergeResults } from "./lib/metrics/merge.ts";

export { Client, get, head, post, request } from "./lib/client/client.ts";
export type { ClientOptions, RequestOptions } from "./lib/client/options.ts";
export type { Reply } from "./lib/client/reply.ts";
export { CookieJar } from "./lib/client/cookie_jar.ts";
export { formatHttpDate, parseHttpDate } from "./lib/client/http_date.ts";
export { download, type DownloadOptions, type DownloadResult } from "./lib/client/download.ts";

export { MultiGet } from "./lib/client/multi_get.ts";
export type { JobReply, JobRequest, MultiGetOptions } from "./lib/client/multi_get_options.ts";
export { RestClient, type RestClientOptions } from "./lib/client/rest_client.ts";
export type { Operation, RestError, RestResult } from "./lib/client/operation.ts";
