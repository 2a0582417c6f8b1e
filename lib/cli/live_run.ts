// Runs a plan, and shows how it goes.
import type { Plan } from "../load/plan.ts";
import { type Controls, runPlan } from "../load/run.ts";
import type { Result } from "../metrics/result.ts";
import { takeSnapshot } from "../metrics/snapshot.ts";
import { Progress } from "../report/progress.ts";
import type { Args } from "./args.ts";
import { stderr } from "./terminal.ts";

const TERMINAL_PROGRESS_MS = 250;
const LOGGED_PROGRESS_MS = 5000;

export async function runLive(plan: Plan, _args: Args, controls: Controls): Promise<Result> {
  let timer: ReturnType<typeof setInterval> | undefined;
  controls.signal!.addEventListener("abort", () => {
    clearInterval(timer);
    stderr.status("stopping; press Ctrl-C again to quit without the result");
  });
  try {
    return await runPlan(plan, {
      ...controls,
      onStart(board, zeroAt): void {
        const progress = new Progress();
        if (plan.script?.debug) return;
        timer = setInterval(
          () =>
            stderr.status(
              progress.line(takeSnapshot(board, plan.record, performance.now() - zeroAt)),
            ),
          stderr.isTerminal ? TERMINAL_PROGRESS_MS : LOGGED_PROGRESS_MS,
        );
      },
    });
  } finally {
    clearInterval(timer);
    stderr.write("");
  }
}
