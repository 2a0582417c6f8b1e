// The engine's other targets: the pacer, start-up, memory over time, and the workers' shares.
import type { Result } from "../mod.ts";
import type { Benchmark, Context } from "./context.ts";
import { alternate, DENO, LOADGEN, measure, type Measurement, median, spread } from "./measure.ts";

export const ENGINE: Record<string, Benchmark> = { pacer, startup, memory, workers };

async function loadgen(
  { nginx }: Context,
  flags: string,
  prefix?: string[],
): Promise<Measurement & { result: Result }> {
  const run = await measure([...LOADGEN, ...flags.split(" "), "--json", "-", nginx.http], prefix);
  return { ...run, result: JSON.parse(run.stdout) };
}

async function pacer(context: Context): Promise<void> {
  const [runs] = await alternate(context.rounds, [
    () => loadgen(context, `-R 1000 -d ${context.seconds}s`),
  ]);
  const p50 = runs.map((run) => run.result.lagMs.p50!);
  const p99 = runs.map((run) => run.result.lagMs.p99!);
  const cpu = runs.map((run) => 100 * run.cpuSeconds / run.wallSeconds);
  console.log(`  lateness p50 ${spread(p50, 3)} ms, p99 ${spread(p99, 3)} ms`);
  console.log(`  ${spread(cpu, 0)}% of a core`);
  context.judge("must", "p50 under 0.25 ms", median(p50) < 0.25);
  context.judge("must", "under 35% of a core", median(cpu) < 35);
  context.judge("aim", "p99 under 0.5 ms", median(p99) < 0.5);
}

async function startup(context: Context): Promise<void> {
  const empty = `${context.nginx.dir}/empty.ts`;
  Deno.writeTextFileSync(empty, "");
  const contenders = [
    () => measure([...LOADGEN, "-n", "1", context.nginx.http]),
    () => measure([...DENO, empty]),
  ];
  // The first run of each fills Deno's caches.
  await alternate(1, contenders);
  const [ours, bare] = (await alternate(4 * context.rounds, contenders))
    .map((runs) => runs.map((run) => 1000 * run.wallSeconds));
  const ratios = ours.map((ms, i) => ms / bare[i]);
  console.log(
    `  ${spread(ratios)} × an empty script: ${spread(ours, 0)} ms, ${spread(bare, 0)} ms`,
  );
  context.judge("must", "5 × an empty script", median(ratios) <= 5);
  context.judge("aim", "3 × an empty script", median(ratios) <= 3);
}

async function memory(context: Context): Promise<void> {
  const peaks: number[] = [];
  for (const seconds of [context.seconds, 10 * context.seconds]) {
    const { peakMB, result } = await loadgen(context, `-c 64 -d ${seconds}s`);
    console.log(`  ${seconds} s, ${result.requests.ok} requests: ${peakMB.toFixed(1)} MB`);
    peaks.push(peakMB);
  }
  context.judge(
    "must",
    "no more, within 5%, in a run ten times as long",
    peaks[1] <= 1.05 * peaks[0],
  );
}

async function workers(context: Context): Promise<void> {
  const [runs] = await alternate(context.rounds, [
    () => loadgen(context, `-c 64 -w 2 -d ${context.seconds}s`),
  ]);
  const shares = runs.map(({ result }) =>
    100 * result.workers[0].started / result.requests.started
  );
  console.log(`  the first of two workers sent ${spread(shares, 1)}% of the requests`);
  context.judge(
    "must",
    "each within 45% to 55%",
    shares.every((share) => Math.abs(share - 50) <= 5),
  );
}
