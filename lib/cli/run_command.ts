// `loadgen [run] URL...`
import { InputError, reasonOf } from "../base/input_error.ts";
import { printable } from "../base/printable.ts";

import { makePlan } from "../load/plan.ts";

import { responseCount, resultToJson } from "../metrics/result.ts";

import { describePlan } from "../report/plan_text.ts";

import { renderSummary, renderWarnings } from "../report/summary.ts";
import type { Args } from "./args.ts";
import { Exit } from "./exit_status.ts";

import { listenForInterrupt } from "./interrupt.ts";
import { runLive } from "./live_run.ts";
import { applyFlags, labelFor } from "./load_flags.ts";
import { OutputFile, refuseOverlap } from "./output_file.ts";
import { inputPaths } from "./request_flags.ts";
import { readSource, type Source } from "./request_source.ts";
import { printError, stderr, stdout } from "./terminal.ts";

export async function runCommand(args: Args): Promise<number> {
  return await runSource(await readSource(args), args);
}

/** Runs with the flags and outputs that `args` ask for, and gives the exit status. */
export async function runSource(source: Source, args: Args): Promise<number> {
  const dry = args.has("dry-run");
  if (dry && args.has("debug")) {
    throw new InputError("--dry-run sends nothing and --debug sends a round; give one");
  }
  const scenario = applyFlags(source, args);
  const label = labelFor(args, source);
  const jsonToStdout = args.text("json") === "-";
  const text = jsonToStdout ? stderr : stdout;
  const jsonFile = jsonToStdout ? undefined : args.read("json", (path) => new OutputFile(path));
  // A dry run asks nothing of the network, not even a name.
  const resolver = dry ? () => Promise.resolve(["127.0.0.1"]) : undefined;
  const plan = await makePlan(scenario, {
    label,
    resolver,
    module: source.module?.url,
    debug: args.has("debug"),
  });
  refuseOverlap(
    [["--json", jsonFile?.path], [label("log"), plan.log?.path], [
      label("scoreboard"),
      plan.scoreboard,
    ]],
    [
      ...inputPaths(args),
      ...source.files,
      ...plan.script?.table?.path ? [plan.script.table.path] : [],
    ],
  );
  for (const note of source.notes) stderr.write(`${printable(note)}\n`);
  if (dry) {
    stdout.write(
      describePlan(plan.record, stdout.style) + (await import("./dry_run.ts")).renderDryRun(plan),
    );
    return Exit.done;
  }

  using interrupt = listenForInterrupt();
  const console = { write: (bytes: Uint8Array) => text.writeBytes(bytes) };
  const result = await runLive(plan, args, {
    signal: interrupt.signal,
    hooks: scenario,
    console,
    label,
    onReady: () => text.write(describePlan(plan.record, text.style)),
  });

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
  if (unsaved || result.crashed || result.warnings.some(({ code }) => code === "output-failed")) {
    return Exit.broken;
  }
  if (result.interrupted) return Exit.interrupted;
  if (responseCount(result) === 0) {
    printError("no request got a response");
    return Exit.failed;
  }
  return result.thresholds.every((threshold) => threshold.passed) ? Exit.done : Exit.failed;
}
