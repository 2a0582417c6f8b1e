import assert from "node:assert/strict";
import { cliResult, DENO_RUN } from "./support/cli.ts";
import { projectPath } from "./support/fixtures.ts";
import { after, OK, rawServer } from "./support/servers.ts";

const command = [...DENO_RUN, projectPath("tests/support/faulty_workers.ts")];

for (
  const [fault, reason] of [["load", /crashed.*planted/], ["throw", /crashed.*planted/], [
    "exit",
    /stopped responding/,
  ]]
) {
  Deno.test(`a worker that fails by ${fault} ends the run with status 3 and the result so far`, async () => {
    await using server = await rawServer(() => after(20, OK));
    const args = [server.url, "-c", "4", "-w", "2", "-d", "50s"];
    const { code, result, stderr } = await cliResult(args, { command, env: { FAULT: fault } });
    assert.deepEqual([code, result.crashed, result.warnings[0].code], [3, true, "crashed"]);
    assert.match(result.warnings[0].message, reason);
    assert.ok(result.durationMs < 30_000);
    assert.equal(result.requests.ok > 0, fault !== "load");
    assert.ok(result.requests.started >= server.requests.length);
    assert.ok(!stderr.includes("\x1b"));
  });
}
