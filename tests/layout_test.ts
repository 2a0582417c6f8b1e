import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { projectPath } from "./support/fixtures.ts";

const MAY_IMPORT = {
  base: [],
  wire: ["base"],
  net: ["base", "wire"],
  client: ["base", "wire", "net"],
  metrics: ["base"],
  input: ["base", "wire"],
  script: ["base", "wire", "client", "metrics"],
  load: ["base", "wire", "net", "client", "metrics", "input", "script"],
  report: ["base", "metrics"],
  html: ["base", "metrics", "report"],
  cli: ["base", "wire", "net", "metrics", "client", "script", "load", "input", "report", "html"],
};

Deno.test("imports run one way", () => {
  assert.deepEqual(readdirSync(projectPath("lib")).sort(), Object.keys(MAY_IMPORT).sort());
  for (const [folder, allowed] of Object.entries(MAY_IMPORT)) {
    for (const file of readdirSync(projectPath(`lib/${folder}`))) {
      const source = Deno.readTextFileSync(projectPath(`lib/${folder}/${file}`));
      for (const [, imported] of source.matchAll(/"\.\.\/([^/"]+)\//g)) {
        assert.ok(allowed.includes(imported), `${folder}/${file} imports ${imported}`);
      }
    }
  }
});
