import assert from "node:assert/strict";
import { assertConsistent } from "../support/checks.ts";
import { LOADGEN } from "../support/cli.ts";
import { startNginx } from "../support/nginx.ts";
import { workspace } from "../support/scenarios.ts";
import { startSlurm } from "../support/slurm.ts";

Deno.test("three shards under srun add up to what nginx saw", async (t) => {
  await using slurm = await startSlurm();
  await using nginx = await startNginx({ logFormat: "$args" });
  using dir = workspace();
  const srun = async (options, args) => {
    const command = ["srun", "--ntasks=3", ...options, ...LOADGEN, "--shard", "auto"];
    const job = await dir.cli(args, { command, env: slurm.env });
    assert.equal(job.code, 0, job.stderr);
    return job;
  };

  await t.step("from a file for each shard", async () => {
    const rows = Array.from({ length: 100 }, (_, i) => `row=${i}`);
    dir.write("rows.csv", ["query", ...rows.map((row) => row.slice(4))].join("\n"));
    const load = ["-n", "100", "-c", "7", "--data", "rows.csv", `${nginx.http}/?row={{query}}`];
    await srun([], [...load, "--json", "shard-{shard}.json", "--threshold", "ok==100"]);
    const { code, result } = await dir.cliResult(
      ["report", "shard-0.json", "shard-1.json", "shard-2.json"],
    );
    assertConsistent(result);
    assert.deepEqual([code, result.shards], [0, { count: 3, merged: [0, 1, 2] }]);
    assert.deepEqual([result.requests.ok, await nginx.requestCount()], [100, 100]);
    const seen = Deno.readTextFileSync(`${nginx.dir}/access.log`).trim().split("\n");
    assert.deepEqual(seen.sort(), rows.sort());
  });

  await t.step("from the job's labelled output", async () => {
    const before = await nginx.requestCount();
    const startAt = String(Math.ceil(Date.now() / 1000) + 2);
    const load = ["-c", "6", "-d", "1s", "--start-at", startAt, "--json", "-", nginx.http];
    const { stdout } = await srun(["--label"], load);
    const { result, stderr } = await dir.cliResult(["report", "-"], { stdin: stdout });
    assertConsistent(result);
    assert.deepEqual(result.shards.merged, [0, 1, 2], stderr);
    assert.ok(result.requests.ok > 0);
    assert.equal(result.requests.ok, await nginx.requestCount() - before);
  });
});
