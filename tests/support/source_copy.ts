// A copy of the package's source to build from, so that what is built cannot lean on the checkout.
import { cpSync } from "node:fs";
import { succeed } from "./cli.ts";
import { projectPath, tempDir } from "./fixtures.ts";

export const CONFIG = JSON.parse(Deno.readTextFileSync(projectPath("deno.json")));

export function sourceCopy() {
  const dir = tempDir();
  for (const name of [...CONFIG.publish.include, "deno.lock"]) {
    cpSync(projectPath(name), `${dir.path}/${name}`, { recursive: true });
  }
  return dir;
}

/** Leaves the file of `deno task bundle` in `folder`, and removes the source that it came from. */
export async function buildBundle(folder) {
  using source = sourceCopy();
  await succeed([Deno.execPath(), "task", "bundle"], { cwd: source.path });
  Deno.copyFileSync(`${source.path}/dist/loadgen.js`, `${folder}/loadgen.js`);
  return `${folder}/loadgen.js`;
}
