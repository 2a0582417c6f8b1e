// Carries out a capacity search against a real server.
import { VERSION } from "../base/version.ts";
import type { Board } from "../metrics/board.ts";
import type { CapacityRecord, CapacityTrial } from "../metrics/capacity.ts";
import { rounded } from "../metrics/histogram.ts";
import { type PlanRecord, responseCount, type Result, type Warning } from "../metrics/result.ts";
import { type BacklogSample, isHopeless, servedPerSecond } from "./backlog.ts";
import { conclude } from "./capacity_bracket.ts";
import type { Goal } from "./capacity_goal.ts";
import { searchCapacity, type SearchSettings, type TrialOrder } from "./capacity_search.ts";
import { type Choices, fitSettings, probeLoad } from "./capacity_settings.ts";
import type { Scenario } from "./options.ts";
import { keptUp, limitOf } from "./trial_limit.ts";
import { drain, type TrialRunner } from "./trial_runner.ts";

const SAMPLE_MS = 20;

export interface SearchOptions extends Choices {
  goal: Goal;
  /** Of the scenario, at any rate. */
  plan: PlanRecord;
  signal: AbortSignal;
  /** Called once the budget is known. */
  onBegin(record: Pick<CapacityRecord, "plan" | "budget" | "thresholds">): void;
  onTrialStart(order: TrialOrder): void;
  onTrial(trial: CapacityTrial): void;
}

export async function findCapacity(
  runner: TrialRunner,
  options: SearchOptions,
): Promise<CapacityRecord> {
  const { goal, signal, plan: asked } = options;
  const [startedAt, began] = [new Date().toISOString(), performance.now()];
  const elapsedMs = (): number => performance.now() - began;

  const probe = await runner.run(probeLoad(options), { signal });
  const { maxTimeMs, arrivalMs, ...fitted } = fitSettings(options, probe);
  const settings = { ...fitted, failedShare: goal.failedShare, budgetMs: maxTimeMs - elapsedMs() };
  const { startRate, trialMs, warmupMs, maxRate } = settings;
  const outline = {
    thresholds: goal.thresholds,
    budget: { maxTimeMs, maxRate },
    plan: { ...asked, rate: startRate, startLevel: startRate, durationMs: trialMs, warmupMs },
  };
  options.onBegin(outline);

  const dead = probe !== null && !signal.aborted && responseCount(probe) === 0;
  const bench = probe && !dead && !signal.aborted
    ? new Bench(runner, { ...options, settings, arrivalMs, probe })
    : null;
  const trials = bench ? await searchCapacity(settings, (order) => bench.run(order)) : [];
  const stopped = signal.aborted || runner.crash !== null;
  const capacity = conclude(
    trials,
    settings,
    dead ? "no-response" : stopped ? "stopped" : "max-time",
  );
  // What went wrong in an overload is no news. It is when nothing passed, or in the answer's trial.
  const telling = bench?.warningsAt.get(capacity.perSecond || capacity.failedAt!) ?? [];
  return {
    format: 1,
    kind: "capacity",
    version: VERSION,
    startedAt,
    durationMs: Math.round(elapsedMs()),
    interrupted: signal.aborted,
    crashed: runner.crash !== null,
    capacity,
    ...outline,
    trials,
    warnings: [...runner.crash ? [runner.crash] : [], ...dead ? warningsOf(probe) : telling],
  };
}

interface BenchOptions extends SearchOptions {
  settings: SearchSettings;
  arrivalMs: number;
  probe: Result;
}

/** Runs the trials of one search, and measures each. */
class Bench {
  /** Of the last trial at each rate. */
  readonly warningsAt = new Map<number, Warning[]>();

  readonly #runner: TrialRunner;
  readonly #options: BenchOptions;
  /** Ctrl-C, or the end of the budget. */
  readonly #over: AbortSignal;
  #easyServiceMs: number | null = null;

  constructor(runner: TrialRunner, options: BenchOptions) {
    this.#runner = runner;
    this.#options = options;
    const deadline = AbortSignal.timeout(Math.max(0, Math.round(options.settings.budgetMs)));
    this.#over = AbortSignal.any([options.signal, deadline]);
  }

  /** Null if the trial did not come to its end. */
  async run(order: TrialOrder): Promise<CapacityTrial | null> {
    if (this.#over.aborted) return null;
    const { probe, arrivalMs, onTrialStart, onTrial } = this.#options;
    const began = performance.now();
    onTrialStart(order);
    const samples: BacklogSample[] = [];
    const result = await this.#runSampled(order, samples);
    if (!result || (result.interrupted && this.#over.aborted)) return null;

    const easyServiceMs = this.#easyServiceMs ?? probe.serviceMs.mean!;
    const evidence = { result, samples, easyServiceMs };
    const limit = limitOf(evidence);
    if (limit === null) this.#easyServiceMs ??= result.serviceMs.mean;
    this.warningsAt.set(order.perSecond, warningsOf(result));
    const served = servedPerSecond(samples, order.perSecond);
    await drain(result, served || 1000 / arrivalMs, this.#over);

    const { requests, statuses, errors, latencyMs, thresholds } = result;
    const trial = {
      ...order,
      spentMs: Math.round(performance.now() - began),
      limit,
      keptUp: keptUp(evidence),
      servedPerSecond: rounded(served),
      requests,
      statuses,
      errors,
      latencyMs,
      thresholds,
    };
    onTrial(trial);
    return trial;
  }

  async #runSampled(order: TrialOrder, samples: BacklogSample[]): Promise<Result | null> {
    const { settings, goal, arrivalMs, plan: { seed } } = this.#options;
    const load: Scenario = {
      rate: order.perSecond,
      duration: order.plannedMs,
      warmup: settings.warmupMs,
      thresholds: goal.thresholds,
      seed,
    };
    const hopeless = new AbortController();
    let timer: ReturnType<typeof setInterval> | undefined;
    const sample = (board: Board, atMs: number): void => {
      if (atMs <= 0 || atMs >= order.plannedMs || hopeless.signal.aborted) return;
      samples.push(sampleOf(board, atMs));
      if (isHopeless(samples, order.perSecond, arrivalMs)) hopeless.abort();
    };
    try {
      return await this.#runner.run(load, {
        signal: AbortSignal.any([this.#over, hopeless.signal]),
        onStart(board, zeroAt): void {
          // A long trial needs no more samples than a short one.
          const everyMs = Math.max(SAMPLE_MS, order.plannedMs / 1000);
          timer = setInterval(() => sample(board, performance.now() - zeroAt), everyMs);
        },
      });
    } finally {
      clearInterval(timer);
    }
  }
}

function sampleOf(board: Board, atMs: number): BacklogSample {
  const { due, begun, users, started, ok, failed } = board.totals();
  // A user that sleeps has no request in flight, and one that pipelines has several.
  const finished = begun - Math.max(users, started - ok - failed);
  return { atMs, backlog: due - finished, users, finished, ok, failed };
}

/** A run's own warnings about its length and rate do not apply: the search chose those. */
function warningsOf(result: Result): Warning[] {
  const kept = result.warnings.filter(({ code }) =>
    ["generator-saturated", "scenario-threw"].includes(code)
  );
  if (responseCount(result) > 0) return kept;
  const errors = Object.entries(result.errorMessages).map(([code, text]) => `${code}: ${text}`);
  const silence = result.requests.started > 0
    ? "The server did not answer in time."
    : "The scenario sent no request.";
  return [{ code: "no-response", message: errors.join("\n") || silence }, ...kept];
}
