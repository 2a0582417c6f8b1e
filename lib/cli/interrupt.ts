// Ctrl-C and SIGTERM: the first asks for an orderly end, the second ends the process.
// The closing of the terminal asks for an orderly end too.
import { Exit } from "./exit_status.ts";
import { stderr } from "./terminal.ts";

/** npx and `deno task` pass on a Ctrl-C that the terminal has sent us already. */
const ECHO_MS = 100;

const SIGNALS: readonly Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM"];

export interface Interrupt extends Disposable {
  signal: AbortSignal;
}

export function listenForInterrupt(): Interrupt {
  const controller = new AbortController();
  let firstAt = 0;
  const onSignal = (): void => {
    if (!controller.signal.aborted) {
      firstAt = performance.now();
      controller.abort();
    } else if (performance.now() - firstAt > ECHO_MS) {
      stderr.write("");
      Deno.exit(Exit.interrupted);
    }
  };
  const listeners = SIGNALS.map((name): [Deno.Signal, () => void] => [name, onSignal]);
  // Not without a terminal, where listening would undo nohup. The shell and the system may both
  // send it, so a second one is no call to hurry.
  if (Deno.build.os !== "windows" && Deno.stderr.isTerminal()) {
    listeners.push(["SIGHUP", () => controller.abort()]);
  }
  // Past `ulimit -f`, a write then fails as on a full disk, rather than ending the process.
  if (Deno.build.os !== "windows") listeners.push(["SIGXFSZ", () => {}]);
  for (const listener of listeners) Deno.addSignalListener(...listener);
  return {
    signal: controller.signal,
    [Symbol.dispose](): void {
      for (const listener of listeners) Deno.removeSignalListener(...listener);
    },
  };
}
