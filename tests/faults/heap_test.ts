import assert from "node:assert/strict";
import { cli, DENO_RUN } from "../support/cli.ts";
import { projectPath } from "../support/fixtures.ts";

/** A socket that is kept takes over 5,000 bytes. Newly compiled code accounts for some hundreds. */
const MOST_BYTES = 2500;

Deno.test("a connection that failed leaves nothing on the heap", async () => {
  const command = [
    ...DENO_RUN,
    "--v8-flags=--expose-gc",
    projectPath("tests/faults/heap_probe.ts"),
  ];
  const { code, stdout, stderr } = await cli([], { command });
  assert.equal(code, 0, stderr);
  assert.deepEqual(
    Object.entries(JSON.parse(stdout)).filter(([, bytes]) => bytes > MOST_BYTES),
    [],
  );
});
