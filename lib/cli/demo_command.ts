// `loadgen demo`
import type { Args } from "./args.ts";
import { Exit } from "./exit_status.ts";
import { fromUrls } from "./request_source.ts";
import { runSource } from "./run_command.ts";
import { startTargetServer } from "./target_server.ts";
import { stderr } from "./terminal.ts";

const PATHS = ["/", "/bytes/16384", "/delay/5-40"];

export async function demoCommand(args: Args): Promise<number> {
  args.refusePositionals();
  // The server has the main thread to itself, since the load comes from workers.
  using server = startTargetServer("127.0.0.1", 0);
  const source = fromUrls(PATHS.map((path) => server.origin + path), args);
  source.scenario.duration = "5s";
  const status = await runSource(source, args);
  if (status === Exit.done) {
    stderr.write("\nThat was the built-in server. For your own: loadgen -c 50 -d 10s URL\n");
  }
  return status;
}
