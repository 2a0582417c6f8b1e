// `loadgen [run] URL...`
import { InputError, quote } from "../base/input_error.ts";
import { suggestion } from "../base/suggest.ts";
import type { Scenario } from "../load/options.ts";
import { makePlan, type Plan } from "../load/plan.ts";
import { runPlan } from "../load/run.ts";
import { responseCount, type Result, resultToJson } from "../metrics/result.ts";
import { describePlan } from "../report/plan_text.ts";
import { Progress } from "../report/progress.ts";
import { renderSummary, renderWarnings } from "../report/summary.ts";
import type { Args } from "./args.ts";
import { Exit } from "./exit_status.ts";
import { COMMANDS } from "./flags.ts";
import { reasonOf } from "./input_file.ts";
import { listenForInterrupt } from "./interrupt.ts";
import { labelByFlag, scenarioFrom } from "./load_flags.ts";
import { OutputFile } from "./output_file.ts";
import { inputPaths } from "./request_flags.ts";
import { printError, stderr, stdout } from "./terminal.ts";

const TERMINAL_PROGRESS_MS = 250;
const LOGGED_PROGRESS_MS = 5000;

export function runCommand(args: Args): Promise<number> {
  if (args.positionals.length === 0) {
    throw new InputError("expected a URL; try loadgen demo, or see loadgen --help");
  }
  args.positionals.forEach(refuseBareWord);
  return runScenario(scenarioFrom(args, args.positionals), args);
}

/** A URL may lack its scheme, so a slip must not become a host that gets load. */
function refuseBareWord(word: string): void {
  const command = /^[a-z]+$/.test(word) && suggestion(word, Object.keys(COMMANDS));
  if (command) {
    const hint = word in COMMANDS ? "; a command comes before all flags" : command;
    throw new InputError(`${quote(word)} is not a URL${hint}`);
  }
  // URL reads a lone number as an IPv4 address.
  if (/^\d+[a-z]{0,2}$/i.test(word) || /^[A-Z]+$/.test(word)) {
    throw new InputError(`${quote(word)} is not a URL; is the flag before it missing?`);
  }
}

/** Runs a scenario with the outputs that `args` ask for, and gives the exit status. */
export async function runScenario(scenario: Scenario, args: Args): Promise<number> {
  const jsonToStdout = args.text("json") === "-";
  const jsonFile = jsonToStdout
    ? undefined
    : args.read("json", (path) => new OutputFile(path, inputPaths(args)));
  const plan = await makePlan(scenario, { label: labelByFlag(args) });
  const text = jsonToStdout ? stderr : stdout;

  using interrupt = listenForInterrupt();
  text.write(describePlan(plan.record, text.style));
  const result = await runWithProgress(plan, interrupt.signal);

  let unsaved: string | undefined;
  try {
    jsonFile?.write(resultToJson(result));
  } catch (error) {
    unsaved = `cannot write ${jsonFile!.path}: ${reasonOf(error)}`;
  }
  text.write(renderSummary(result, text.style));
  stderr.write(renderWarnings(result, stderr.style));
  if (jsonToStdout) stdout.write(resultToJson(result));
  if (stdout.failure) unsaved ??= `cannot write to standard output: ${reasonOf(stdout.failure)}`;

  if (unsaved) printError(unsaved);
  if (unsaved || result.crashed) return Exit.broken;
  if (result.interrupted) return Exit.interrupted;
  if (responseCount(result) === 0) {
    printError("no request got a response");
    return Exit.failed;
  }
  return result.thresholds.every((threshold) => threshold.passed) ? Exit.done : Exit.failed;
}

async function runWithProgress(plan: Plan, signal: AbortSignal): Promise<Result> {
  let timer: ReturnType<typeof setInterval> | undefined;
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    stderr.status("stopping; press Ctrl-C again to quit without the result");
  });
  try {
    return await runPlan(plan, {
      signal,
      onStart(board, zeroAt): void {
        const progress = new Progress(board, plan.record);
        timer = setInterval(
          () => stderr.status(progress.line(performance.now() - zeroAt)),
          stderr.isTerminal ? TERMINAL_PROGRESS_MS : LOGGED_PROGRESS_MS,
        );
      },
    });
  } finally {
    clearInterval(timer);
    stderr.write("");
  }
}
