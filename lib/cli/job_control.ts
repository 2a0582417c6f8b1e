// What a shell does to a job: suspends it, and runs it in the background.
import { mayReadProc } from "../base/permissions.ts";

interface Job {
  group: number;
  session: number;
  /** The group that has the terminal, or -1 without one. */
  foreground: number;
}

/** Deno has no call for this, so it is known only where there is a /proc. */
function readJob(): Job | null {
  if (!mayReadProc()) return null;
  try {
    const stat = Deno.readTextFileSync("/proc/self/stat");
    const [, , group, session, , foreground] = stat.slice(stat.lastIndexOf(")") + 2).split(" ")
      .map(Number);
    return { group, session, foreground };
  } catch {
    return null;
  }
}

/** False if the process is known to be in the background. */
export function hasTerminal(): boolean {
  const job = readJob();
  return job === null || job.foreground <= 0 || job.foreground === job.group;
}

/** Calls `prepare` at Ctrl-Z, before the process stops. Returns a function that ends this. */
export function onSuspend(prepare: () => void): () => void {
  if (Deno.build.os === "windows") return () => {};
  const suspend = (): void => {
    prepare();
    // The group of a session's leader has no shell to resume it, so the system would not stop it.
    const job = readJob();
    if (job === null || job.group !== job.session) Deno.kill(Deno.pid, "SIGSTOP");
  };
  Deno.addSignalListener("SIGTSTP", suspend);
  return () => Deno.removeSignalListener("SIGTSTP", suspend);
}
