// Runs the real command line. LOADGEN_BIN names another executable to test in its place.
import { projectPath } from "./fixtures.ts";

export const DENO_RUN = [Deno.execPath(), "run", "-A", "--no-check"];
const BIN = Deno.env.get("LOADGEN_BIN");
export const LOADGEN = BIN ? [BIN] : [...DENO_RUN, projectPath("cli.ts")];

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
