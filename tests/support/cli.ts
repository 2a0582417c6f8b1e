// Runs the real command line. LOADGEN_BIN names an executable, or a bundle, to test in its place.
import { resolve } from "node:path";
import { projectPath } from "./fixtures.ts";
import "./no_proxy.ts";

export const DENO_RUN = [Deno.execPath(), "run", "-A", "--no-check"];
/** Runs a bundle, which must need no configuration and no package. */
export const DENO_RUN_ALONE = [...DENO_RUN, "--no-config", "--no-npm", "--no-remote"];
export const LOADGEN = commandFor(Deno.env.get("LOADGEN_BIN"));

export const UNIX_ONLY = { ignore: Deno.build.os === "windows" };
export const LINUX_ONLY = { ignore: Deno.build.os !== "linux" };

function commandFor(bin) {
  if (!bin) return [...DENO_RUN, projectPath("cli.ts")];
  // Tests run it from other folders. A bare name is left to PATH.
  if (bin.endsWith(".js")) return [...DENO_RUN_ALONE, resolve(bin)];
  return [/[\\/]/.test(bin) ? resolve(bin) : bin];
}

/** Starts it. `output` fills as it runs, and `done` resolves to all of it with the exit status. */
export function spawnCli(args, { command = LOADGEN, stdin, ...options } = {}) {
  const child = new Deno.Command(command[0], {
    args: [...command.slice(1), ...args],
    stdin: stdin === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  if (stdin !== undefined) new Blob([stdin]).stream().pipeTo(child.stdin).catch(() => {});
  const output = { stdout: "", stderr: "" };
  const collect = async (name) => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) output[name] += text;
  };
  const killer = setTimeout(() => child.kill("SIGKILL"), 60_000);
  const done = Promise.all([child.status, collect("stdout"), collect("stderr")]).then(
    ([{ code }]) => {
      clearTimeout(killer);
      return { code, ...output };
    },
  );
  return { child, output, done };
}

export function cli(args, options) {
  return spawnCli(args, options).done;
}

/** Runs with `--json -`, and adds the parsed result. */
export async function cliResult(args, options) {
  const run = await cli([...args, "--json", "-"], options);
  if (run.stdout === "") throw new Error(`no result; exit status ${run.code}: ${run.stderr}`);
  return { ...run, result: JSON.parse(run.stdout) };
}

/** Runs any program, and throws with its output unless it succeeds. */
export async function succeed(command, options) {
  const run = await cli([], { command, ...options });
  if (run.code === 0) return run;
  throw new Error(`${command.join(" ")} ended with ${run.code}:\n${run.stdout}${run.stderr}`);
}
