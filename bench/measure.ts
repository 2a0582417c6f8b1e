// Runs a command on the client's core, and measures its whole process.
import { projectPath } from "../tests/support/fixtures.ts";

export const ON_SERVER_CORE = ["taskset", "-c", "0"];
export const ON_CLIENT_CORE = ["taskset", "-c", "1"];
export const DENO = [Deno.execPath(), "run", "-A"];
export const LOADGEN = [...DENO, projectPath("cli.ts")];

export interface Measurement {
  wallSeconds: number;
  /** User and system time of all threads, start-up included. */
  cpuSeconds: number;
  peakMB: number;
  stdout: string;
}

/** The exit statuses of `timeout` after its first signal, and after its second. */
const TIMED_OUT = [124, 137];

let limitSeconds = 300;

/** Fits the time limit on each command to the longest benchmark, which runs ten times `seconds`. */
export function limitCommands(seconds: number): void {
  limitSeconds = 20 * seconds + 60;
}

/** Throws if the command fails, or has not ended within the limit. */
export async function measure(command: string[], prefix = ON_CLIENT_CORE): Promise<Measurement> {
  // In the foreground it still gets Ctrl-C, and `time` counts the children that `timeout` waits for.
  const limited = ["timeout", "--foreground", "--kill-after=5", `${limitSeconds}`];
  const args = ["-f", "%U %S %M", ...limited, ...prefix, ...command];
  const startedAt = performance.now();
  const output = await new Deno.Command("/usr/bin/time", { args, stdin: "null" }).output();
  const wallSeconds = (performance.now() - startedAt) / 1000;
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) =>
    new TextDecoder().decode(bytes)
  );
  if (TIMED_OUT.includes(output.code) && wallSeconds >= limitSeconds) {
    throw new Error(`${command.join(" ")} did not end within ${limitSeconds} s`);
  }
  if (!output.success) throw new Error(`${command.join(" ")} failed:\n${stderr}`);
  const [user, system, peakKiB] = stderr.trim().split("\n").at(-1)!.split(" ").map(Number);
  return { wallSeconds, cpuSeconds: user + system, peakMB: peakKiB * 1024 / 1e6, stdout };
}

/** Measures each contender once a round, forwards in one round and backwards in the next. */
export async function alternate<T>(
  rounds: number,
  contenders: (() => Promise<T>)[],
): Promise<T[][]> {
  const results = contenders.map((): T[] => []);
  for (let round = 0; round < rounds; round++) {
    const order = [...contenders.keys()];
    for (const i of round % 2 ? order.reverse() : order) results[i].push(await contenders[i]());
  }
  return results;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** "median (lowest–highest)" */
export function spread(values: readonly number[], digits = 2): string {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)]
    .map((value) => value.toFixed(digits));
  return `${middle} (${low}–${high})`;
}
