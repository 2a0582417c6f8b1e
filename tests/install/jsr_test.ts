import assert from "node:assert/strict";
import { DENO, LEAST, newcomer } from "./support/newcomer.ts";
import { localRegistry } from "./support/registry.ts";

const PACKAGE = "jsr:@loadgen/loadgen";

Deno.test("the command runs from JSR, also with the least permissions", async () => {
  await using registry = await localRegistry();
  await using user = await newcomer(registry.env);
  await user.tryCommand([DENO, "run", "-A", `${PACKAGE}/cli`]);
  await user.tryCommand([DENO, "run", ...LEAST, `${PACKAGE}/cli`]);
  for (const shape of ["-n10", "-d300ms"]) {
    await user.exec([DENO, "run", "--no-prompt", "--allow-net", `${PACKAGE}/cli`, shape, user.url]);
  }
  await user.exec([DENO, "install", "-g", "-A", "--root", ".", "-n", "loadgen", `${PACKAGE}/cli`]);
  await user.tryCommand([`${user.path}/bin/loadgen`]);
});

Deno.test("a program imports the library from JSR, has its types, and can be bundled", async () => {
  await using registry = await localRegistry();
  await using user = await newcomer(registry.env);
  user.writeProgram(PACKAGE);
  await user.tryProgram([DENO, "run", ...LEAST, "main.ts"]);
  await user.exec([DENO, "add", PACKAGE]);
  await user.exec([DENO, "check", "main.ts", "journey.ts"]);
  await user.exec([DENO, "bundle", "-o", "main.js", "main.ts"]);
  await user.tryProgram([DENO, "run", "-A", "--no-config", "--no-npm", "--no-remote", "main.js"]);
});

Deno.test("the published files hold no test, and no syntax that JSR may refuse", async () => {
  await using registry = await localRegistry();
  assert.ok(registry.files.has("/LICENSE") && registry.files.has("/README.md"));
  for (const [path, bytes] of registry.files) {
    assert.doesNotMatch(path, /_test\.|^\/(tests|bench|dist)\//);
    if (!path.endsWith(".ts")) continue;
    const refused = /^import (defer|source) |type: "bytes" \}|^declare global/m;
    assert.ok(!refused.test(bytes.toString()), path);
  }
});
