// A user's program, which uses every export: program.ts ORIGIN FOLDER
// It must go on compiling and running as it is. Add to it; change nothing that is here.
import assert from "node:assert/strict";
import {
  Client,
  type ClientOptions,
  CookieJar,
  createLogger,
  download,
  type DownloadOptions,
  type DownloadResult,
  formatHttpDate,
  get,
  head,
  type JobReply,
  type JobRequest,
  type Logger,
  type MergeOptions,
  mergeResults,
  MultiGet,
  type MultiGetOptions,
  type Operation,
  parseHttpDate,
  post,
  type Reply,
  request,
  type RequestEntry,
  type RequestOptions,
  RestClient,
  type RestClientOptions,
  type RestError,
  type RestResult,
  type Result,
  run,
  type RunOptions,
  type Scenario,
  Scoreboard,
} from "../../mod.ts";

const [origin, folder] = Deno.args;

const options: RequestOptions = { method: "PUT", json: { a: 1 }, timeout: "20s", proxy: null };
const echo: Reply = await request(`${origin}/echo`, options);
const relayed = new Response(echo.body, { headers: new Headers([...echo.headers]) });
assert.equal(relayed.headers.get("content-type"), echo.headers.get("content-type"));
assert.equal(await relayed.text(), echo.text());
assert.deepEqual([echo.ok, echo.status, echo.reason, echo.httpVersion], [true, 200, "OK", "1.1"]);
assert.equal(echo.json<{ body: string }>().body, '{"a":1}');
assert.deepEqual(echo.headers.getAll("Content-Type"), [echo.headers.get("content-type")]);
assert.ok(echo.timings.total > 0 && echo.trailers.get("none") === null);
assert.equal((await head(origin)).body.length, 0);
assert.equal((await get(`${origin}/redirect/1`)).redirectedFrom?.status, 302);
const cancelled = await get(origin, { onHeader: () => false });
assert.deepEqual([cancelled.error?.code, cancelled.original?.status], ["cancelled", 200]);

const jar = new CookieJar();
await post(`${origin}/login`, { cookieJar: jar });
jar.setCookie("a=1; Path=/", origin);
const restored = CookieJar.fromJSON(jar.toJSON());
jar.dropExpired({ session: true });
assert.equal(jar.getCookieHeader(origin), "");
{
  const defaults: ClientOptions = { maxPerHost: 2, cookieJar: restored };
  await using client = new Client(defaults);
  assert.equal((await client.get(`${origin}/items/7`)).text(), '{"id":"7"}');
  const streamed = await client.request(`${origin}/chunks/2`, { receive: "stream" });
  assert.equal(await new Response(streamed.stream).text(), "chunk 1\nchunk 2\n");
  assert.equal(client.activeConnections, 0);

  const how: DownloadOptions = { client };
  const saved: DownloadResult = await download(`${origin}/bytes/900`, `${folder}/file`, how);
  assert.deepEqual([saved.outcome, saved.bytes, saved.resumedFrom], ["done", 900, 0]);
}
assert.equal(parseHttpDate(formatHttpDate(new Date(5000)))?.getTime(), 5000);

const lines: string[] = [];
const logger: Logger = createLogger((text: string) => void lines.push(text));
const settings: MultiGetOptions = { concurrency: 3, retries: 0, logger };
await using multiGet = new MultiGet(settings);
const job: JobRequest = { url: `${origin}/status/204`, method: "POST" };
const replies: JobReply[] = await multiGet.run([origin, job]);
assert.deepEqual(replies.map((reply) => reply.status), [200, 204]);
assert.equal((await Array.fromAsync(multiGet.stream([job])))[0].request.url, job.url);
multiGet.addWithId("mine", origin);
const ids = [...multiGet.add([origin]), multiGet.addResult({ status: 201 })];
await multiGet.idle();
assert.deepEqual([multiGet.stateOf("mine"), multiGet.unfinishedCount], ["complete", 0]);
assert.equal((await multiGet.wait(ids))[1].status, 201);
assert.deepEqual([multiGet.jobCount, multiGet.takeReady().size], [1, 1]);
assert.equal(multiGet.dropUnclaimed(), 0);

class Statuses extends RestClient {
  ask(status: number): Operation<unknown> {
    return this.request(`/status/${status}`);
  }
}
const restOptions: RestClientOptions = { baseUrl: origin, multiGet };
const api = new Statuses(restOptions);
const refused: RestResult = await api.wait(api.ask(403).queue());
const error: RestError | undefined = refused.ok ? undefined : refused.error;
assert.deepEqual([error?.code, error?.status], ["http-error", 403]);
await logger.close();
assert.match(lines.join(""), /204/);

const entry: RequestEntry = { url: origin, name: "home" };
const test: Scenario = { requests: [entry], totalRequests: 10, scoreboard: `${folder}/board` };
let workers = 0;
const controls: RunOptions = { onStart: (board: Scoreboard) => workers += board.workers };
const shards: Result[] = [];
for (const shard of ["0/2", "1/2"]) shards.push(await run({ ...test, shard }, controls));
const judged: MergeOptions = { thresholds: ["ok{home}==10"] };
assert.deepEqual([mergeResults(shards, judged).thresholds[0].passed, workers], [true, 2]);
assert.equal(Scoreboard.read(`${folder}/board`).totals.ok, 5);

Deno.env.set("ORIGIN", origin);
const journey = await run(import.meta.resolve("./scenario.ts"));
assert.deepEqual([journey.checks.item, journey.counters.seen], [{ passed: 2, failed: 0 }, 2]);
console.log("done");
