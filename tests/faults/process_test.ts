// Faults of loadgen's own machine: descriptors, the disk, its standard output, and SIGTERM.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { assertConsistent, warningCodes } from "../support/checks.ts";
import { LINUX_ONLY, LOADGEN, spawnCli, UNIX_ONLY } from "../support/cli.ts";
import { tlsPath, until } from "../support/fixtures.ts";
import { workspace } from "../support/scenarios.ts";
import { NEVER, OK, rawServer } from "../support/servers.ts";

const TRUSTED = ["--cacert", tlsPath("ca.pem")];

const after = (setUp) => ({ command: ["sh", "-c", `${setUp} && exec "$@"`, "sh", ...LOADGEN] });
/** A limit on the size of files fails a write as a full disk does. The trap is for Deno's caches. */
const withRoomFor = (kib) => after(`trap '' XFSZ && ulimit -f ${2 * kib}`);
const saved = (work) => assertConsistent(JSON.parse(work.read("r.json")));
const logLines = (work) => work.read("log.jsonl").match(/.*\n|.+/g).map((line) => JSON.parse(line));

const KINDS = { plain: [], scripted: ["--follow"] };

Deno.test(
  "too few descriptors for the workers are refused before any load",
  LINUX_ONLY,
  async () => {
    using work = workspace();
    await using server = await rawServer();
    const { code, stderr } = await work.cli([server.url, "-w", "12"], after("ulimit -n 40"));
    assert.deepEqual([code, server.connections], [2, 0]);
    assert.match(stderr, /too few file descriptors to start 12 threads/);
  },
);

Deno.test("the signal for a file past its limit does not end a run", LINUX_ONLY, async () => {
  await using server = await rawServer(() => void child.kill("SIGXFSZ"));
  const { child, done } = spawnCli([server.url, "-n", "1", "--timeout", "300ms"]);
  const { code, stdout } = await done;
  assert.deepEqual([code, /1 failed/.test(stdout)], [1, true]);
});

for (const [kind, flags] of Object.entries(KINDS)) {
  Deno.test(`a ${kind} run that is out of descriptors saves its files`, LINUX_ONLY, async () => {
    using work = workspace();
    await using server = await rawServer(undefined, { certificate: "server" });
    const outputs = ["--json", "r.json", "--log", "log.jsonl", "--scoreboard", "board"];
    const { code, stderr } = await work.cli(
      [server.url, "-c", "120", "-w", "1", "-n", "400", ...TRUSTED, ...outputs, ...flags],
      after("ulimit -n 80"),
    );
    const result = saved(work);
    assert.deepEqual([code, Object.keys(result.errors)], [0, ["client-out-of-files"]]);
    assert.equal(result.requests.ok, server.requests.length);
    assert.equal(logLines(work).length, 400);
    assert.equal(JSON.parse(work.read("board")).state, "finished");
    assert.match(stderr, /not the server's.*ulimit -n/s);
  });

  Deno.test(`a ${kind} run keeps no descriptor of a failed request`, LINUX_ONLY, async () => {
    using work = workspace();
    const faults = {
      "/reset": (socket) => socket.resetAndDestroy(),
      "/close": (socket) => socket.end("HTTP/1.1 200"),
      "/garbage": () => "garbage\r\n\r\n",
      "/stall": () => NEVER,
    };
    await using server = await rawServer(({ path }, socket) => faults[path](socket));
    await using mute = await rawServer(undefined, { onConnect: (socket) => socket.resume() });
    const urls = Object.keys(faults).map((path) => server.url + path)
      .concat(mute.url.replace("http", "https"));
    // A descriptor lost on any one path would use up the 90 that the process has.
    const { result } = await work.cliResult(
      [...urls, "-c", "15", "-w", "1", "-n", "500", "--timeout", "100ms", ...flags],
      after("ulimit -n 90"),
    );
    assert.equal(assertConsistent(result).requests.failed, 500);
    assert.equal(result.errors["client-out-of-files"], undefined);
  });

  Deno.test(`SIGTERM leaves a ${kind} run's files whole and in agreement`, UNIX_ONLY, async () => {
    using work = workspace();
    await using server = await rawServer(({ number }) => number < 200 ? OK : NEVER);
    const outputs = ["--json", "r.json", "--log", "log.jsonl", "--scoreboard", "board"];
    const { child, done } = spawnCli(
      [server.url, "-R", "500", "-c", "4", "-w", "2", "-d", "50s", ...outputs, ...flags],
      { cwd: work.path },
    );
    await until(() => server.requests.length === 204);
    child.kill("SIGTERM");
    assert.equal((await done).code, 130);
    const { interrupted, requests: { ok, failed, cancelled } } = saved(work);
    assert.deepEqual([interrupted, ok, failed, cancelled], [true, 200, 0, 4]);
    const logged = Object.groupBy(logLines(work), ({ outcome }) => outcome);
    assert.deepEqual([logged.ok.length, logged.cancelled.length], [200, 4]);
    assert.deepEqual(readdirSync(work.path).sort(), ["board", "log.jsonl", "r.json"]);
  });
}

Deno.test(
  "a disk that fills under --log keeps whole lines, and the result",
  LINUX_ONLY,
  async () => {
    using work = workspace();
    await using server = await rawServer();
    const { code, stdout, stderr } = await work.cli(
      [server.url, "-c", "4", "-n", "1000", "--log", "log.jsonl", "--json", "r.json"],
      withRoomFor(100),
    );
    const result = saved(work);
    assert.deepEqual([code, result.requests.ok], [3, 1000]);
    assert.ok(warningCodes(result).includes("output-failed"));
    assert.match(stdout, /1,000 ok/);
    assert.match(stderr, /Could not write log\.jsonl: File too large/);
    assert.ok(work.read("log.jsonl").length > 99 * 1024 && work.read("log.jsonl").endsWith("}\n"));
    assert.ok(logLines(work).every(({ status }) => status === 200));
  },
);

for (const flag of ["--json", "--html"]) {
  Deno.test(
    `a disk that fills under ${flag} leaves the old file as it was`,
    LINUX_ONLY,
    async () => {
      using work = workspace();
      await using server = await rawServer();
      work.write("old", "an earlier result");
      const { code, stdout, stderr } = await work.cli(
        [server.url, "-n", "5", flag, "old"],
        withRoomFor(1),
      );
      assert.equal(code, 3);
      assert.match(stdout, /5 ok/);
      assert.match(stderr, /cannot write old: File too large/);
      assert.deepEqual([readdirSync(work.path), work.read("old")], [["old"], "an earlier result"]);
    },
  );
}

/** Runs with the reading ends of these streams closed before any response, and gives what is left. */
async function withClosed(streams, work, argsFor) {
  const closed = Promise.withResolvers();
  await using server = await rawServer(() => closed.promise);
  const child = new Deno.Command(LOADGEN[0], {
    args: [...LOADGEN.slice(1), ...argsFor(server.url)],
    cwd: work.path,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(60_000),
  }).spawn();
  for (const name of streams) await child[name].cancel();
  closed.resolve(OK);
  const stderr = streams.includes("stderr") ? "" : await new Response(child.stderr).text();
  return { code: (await child.status).code, stderr };
}

Deno.test("a closed pipe is status 3, and does not cost the files", UNIX_ONLY, async () => {
  using work = workspace();
  const plain = (url) => [url, "-n", "20", "--json", "r.json"];
  const talkative = (url) => {
    const flow = `async flow(user) { await user.get("${url}"); user.log("x".repeat(9000)); }`;
    return plain(work.module(flow));
  };
  for (const argsFor of [plain, talkative]) {
    for (const streams of [["stdout"], ["stdout", "stderr"]]) {
      work.write("r.json", "");
      const { code, stderr } = await withClosed(streams, work, argsFor);
      assert.deepEqual([code, saved(work).requests.ok], [3, 20]);
      if (stderr) assert.match(stderr, /loadgen: cannot write to standard output: Broken pipe\n$/);
    }
  }
});

Deno.test("a closed pipe under --json - or get is status 3, in one line", UNIX_ONLY, async () => {
  using work = workspace();
  for (const argsFor of [(url) => [url, "-n", "2", "--json", "-"], (url) => ["get", url, url]]) {
    const { code, stderr } = await withClosed(["stdout"], work, argsFor);
    assert.equal(code, 3);
    assert.match(stderr, /(^|\n)loadgen: cannot write to standard output: Broken pipe\n$/);
  }
});

Deno.test("a closed standard error alone is no failure", UNIX_ONLY, async () => {
  using work = workspace();
  const { code } = await withClosed(["stderr"], work, (url) => ["get", url, url]);
  assert.equal(code, 0);
});
