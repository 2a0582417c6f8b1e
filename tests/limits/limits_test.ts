import assert from "node:assert/strict";
import { cli, DENO_RUN } from "../support/cli.ts";
import { projectPath } from "../support/fixtures.ts";
import { CASES } from "./cases.ts";

const AT_ONCE = 3;
const HEAP_MB = 512;
/** Linux can cap buffers too. Deno itself reserves some 600 MB of this. */
const DATA_MB = 2048;

const CAPPED = {
  command: [
    ...Deno.build.os === "linux"
      ? ["sh", "-c", `ulimit -d ${DATA_MB * 1024} && exec "$@"`, "sh"]
      : [],
    ...DENO_RUN,
    projectPath("tests/limits/cases.ts"),
  ],
  env: { DENO_V8_FLAGS: `--max-old-space-size=${HEAP_MB}` },
};

Deno.test("each row of the table of limits has a case, which states the same limit", () => {
  const rows = Deno.readTextFileSync(projectPath("docs/limits.md")).match(/^\|.*/gm).slice(2)
    .map((line) => line.replace(/\[(.*?)\]\(.*?\)/g, "$1").split("|").map((cell) => cell.trim()));
  assert.deepEqual(rows.map(([, what]) => what).sort(), Object.keys(CASES).sort());
  for (const [, what, limit] of rows) {
    const [stated] = CASES[what];
    assert.ok(limit.startsWith(stated) && !/^,?\d/.test(limit.slice(stated.length)), what);
  }
});

// `cli` ends a process after a minute, which is the cap on time.
Deno.test("each limit holds just past its edge, under a cap on memory and time", async () => {
  const rows = Object.keys(CASES).values();
  const failures = [];
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (const row of rows) {
      const { code, stderr } = await cli([row], CAPPED);
      if (code !== 0) failures.push(`${row}: exit status ${code}\n${stderr.slice(0, 1500)}`);
    }
  }));
  assert.ok(failures.length === 0, failures.join("\n"));
});
