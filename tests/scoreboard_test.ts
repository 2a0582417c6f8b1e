// The public scoreboard, its file, and loadgen top.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { run, Scoreboard } from "../mod.ts";
import { spawnCli } from "./support/cli.ts";
import { projectPath, until } from "./support/fixtures.ts";
import { workspace } from "./support/scenarios.ts";
import { NEVER, OK, rawServer } from "./support/servers.ts";

Deno.test("the caller of run can read the totals while it goes on, and add counters", async () => {
  const gate = Promise.withResolvers();
  await using server = await rawServer(() => gate.promise);
  let board;
  const running = run({ requests: [server.url], users: 3, workers: 2, totalRequests: 3 }, {
    onStart: (each) => board = each,
  });
  await until(() => server.requests.length === 3);
  assert.deepEqual([
    board instanceof Scoreboard,
    board.workers,
    board.totals().inFlight,
    board.totals(1).users,
  ], [true, 2, 3, 1]);
  board.add("mine", 2);
  gate.resolve(OK);
  assert.deepEqual((await running).counters, { mine: 2 });
});

for (const [signal, state, code] of [["SIGINT", "finished", 0], ["SIGKILL", "gone", 1]]) {
  Deno.test(`top watches another process, and knows when it is ${state}`, {
    ignore: Deno.build.os === "windows",
  }, async () => {
    using work = workspace();
    await using server = await rawServer(({ number }) => number < 7 ? OK : NEVER);
    const path = `${work.path}/board`;
    const args = [server.url, "-c", "2", "-d", "50s", "--grace", "0", "--scoreboard", path];
    const load = spawnCli(args);
    await until(() => existsSync(path) && Scoreboard.read(path).totals.ok === 7);
    assert.match((await work.cli(args)).stderr, /--scoreboard: another run is using/);
    const top = spawnCli(["top", path]);
    await until(() => /7 ok {2}0 failed {2}2 users/.test(top.output.stdout));
    load.child.kill(signal);
    await load.done;
    const watched = await top.done;
    assert.deepEqual([watched.code, Scoreboard.read(path).state, existsSync(`${path}.lock`)], [
      code,
      state,
      state === "gone",
    ]);
    assert.match(watched.stdout, new RegExp(`${state} at .*7 ok.*\nstatuses: 200 × 7`));
  });
}

Deno.test("a scoreboard of format 1 opens; another file is neither read nor replaced", async () => {
  using work = workspace();
  const sample = projectPath("tests/fixtures/scoreboard_format_1.json");
  assert.partialDeepStrictEqual(Scoreboard.read(sample), {
    state: "finished",
    totals: { ok: 55 },
    counters: { challenges: 5 },
  });
  assert.match(
    (await work.cli(["top", sample])).stdout,
    /retry_401\.ts\n.*counters: challenges × 5/s,
  );
  work.write("notes", "mine");
  work.write("newer", Deno.readTextFileSync(sample).replace('"format":1', '"format":2'));
  for (
    const [args, message] of [
      [["top", "notes"], /notes is not a scoreboard/],
      [["top", "newer"], /has format 2/],
      [["top", "none"], /cannot read none/],
      [["127.0.0.1:9", "--scoreboard", "notes"], /notes is not a scoreboard/],
    ]
  ) {
    const { code, stderr } = await work.cli(args);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
  assert.deepEqual([work.read("notes"), existsSync(`${work.path}/notes.lock`)], ["mine", false]);
});
