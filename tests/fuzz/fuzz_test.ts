import assert from "node:assert/strict";
import { SEEDED } from "../support/checks.ts";
import { Fuzzer } from "./fuzzer.ts";

Deno.test("the parsers' properties hold for a fixed seed", async (t) => {
  using fuzzer = new Fuzzer();
  for (const name of await fuzzer.names()) {
    await t.step(name, async () => {
      const report = await fuzzer.check(name, SEEDED.seed);
      assert.ok(report === null, report);
    });
  }
});
