import assert from "node:assert/strict";
import { projectPath } from "../support/fixtures.ts";
import { workspace } from "../support/scenarios.ts";
import { rawServer } from "../support/servers.ts";
import { openTerminal } from "../support/tmux.ts";

Deno.test("on a terminal, where Deno would ask for more, the least permissions suffice", async () => {
  using work = workspace();
  await using server = await rawServer();
  await using terminal = await openTerminal(work);
  const permissions = `--allow-net=127.0.0.1:${server.port} '--allow-read=${projectPath("lib")}'`;
  const command = `'${Deno.execPath()}' run ${permissions} '${projectPath("cli.ts")}'`;
  await terminal.type(`${command} -R 20 -d 1500ms ${server.url}; echo "status $?"`);
  await terminal.shows(/status \d|Deno requests/);
  assert.match(await terminal.all(), /responses a second.*status 0/s);
});
