import assert from "node:assert/strict";
import { succeed } from "../support/cli.ts";
import { sourceCopy } from "../support/source_copy.ts";
import { DENO, LEAST, newcomer } from "./support/newcomer.ts";

Deno.test("the tarball of deno pack gives the library, its types and the command", async () => {
  await using user = await newcomer();
  {
    using source = sourceCopy();
    const pack = [DENO, "pack", "--allow-dirty", "-o", `${user.path}/loadgen.tgz`];
    await succeed(pack, { cwd: source.path });
  }
  user.write("package.json", '{ "type": "module" }');
  const quietly = ["--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts"];
  await user.exec(["npm", "install", ...quietly, "./loadgen.tgz"]);
  user.writeProgram("@loadgen/loadgen");
  await user.tryProgram([DENO, "run", ...LEAST, "main.ts"]);
  await user.exec([DENO, "check", "main.ts", "journey.ts"]);
  await user.tryCommand([DENO, "run", "-A", "node_modules/@loadgen/loadgen/cli.js"]);
  user.write(
    "plain.ts",
    `import { run } from "@loadgen/loadgen";
    console.log((await run({ requests: ["${user.url}"], totalRequests: 9 })).requests.ok);`,
  );
  const netOnly = [DENO, "run", "--no-prompt", "--allow-net", "plain.ts"];
  assert.equal((await user.exec(netOnly)).stdout.trim(), "9");
});
