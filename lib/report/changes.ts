// Turns estimates of change into intervals, and the intervals into one verdict.
import {
  type Change,
  type Figures,
  type Metric,
  METRICS,
  type Percentile,
  PERCENTILES,
  type Unit,
  type Verdict,
} from "../metrics/comparison.ts";
import { Histogram, rounded } from "../metrics/histogram.ts";
import type { Result } from "../metrics/result.ts";
import { criticalT } from "./statistics.ts";

/**
 * The chance that equal servers are called different, which the metrics share equally (Bonferroni).
 * The promise is 5%. The rest is for units that are neither quite normal nor quite independent.
 */
const FALSE_ALARMS = 0.035;
/** With fewer trials or blocks, the spread among them says nothing. */
export const LEAST_UNITS = 3;
/** With fewer, none can be spared as an outlier. */
export const ENOUGH_TO_TRIM = 8;
/** A change smaller than this is called no change, however steady: in percent, and in points. */
const LEAST_CHANGE = 1;
const LEAST_FAILED_CHANGE = 0.1;
/** A change for the worse of this size is not waved through as noise: in percent, and in points. */
const SUSPECT_CHANGE = 10;
const SUSPECT_FAILED_CHANGE = 1;

/** How sure a change is, on the scale of `scaled`. */
export interface Estimate {
  /** The change, and any other ways to work it out. The interval covers them all. */
  centres: number[];
  standardError: number;
  degrees: number;
}

/** `ok` and `all` count requests. */
export function unitOf(latency: Histogram, ok: number, all: number, durationMs: number): Unit {
  const percentiles = Object.entries(PERCENTILES).map(([name, percent]) => [
    name,
    latency.percentile(percent),
  ]);
  return {
    rate: durationMs > 0 ? rounded(1000 * ok / durationMs) : null,
    ...Object.fromEntries(percentiles) as Record<Percentile, number | null>,
    failed: all > 0 ? rounded(100 * (all - ok) / all) : null,
    samples: latency.count,
  };
}

/** A whole run as one unit. A fast error must not pass for a fast response, so only successes are timed. */
export function unitOfRun({ histograms, requests, durationMs }: Result): Unit {
  const latency = Histogram.fromStored(histograms.okLatency);
  return unitOf(latency, requests.ok, requests.started + requests.dropped, durationMs);
}

/** Rates and times change by factors, so they are compared as logarithms. */
export function scaled(metric: Metric, value: number): number {
  return metric === "failed" ? value : Math.log(value);
}

export function unscaled(metric: Metric, value: number): number {
  return metric === "failed" ? value : Math.exp(value);
}

/** Whether a unit can speak for a metric. The p99 of 50 requests is only their slowest. */
export function hasEnough(unit: Unit, metric: Metric): boolean {
  if (unit[metric] === null || !Number.isFinite(scaled(metric, unit[metric]))) return false;
  if (metric === "rate" || metric === "failed" || metric === "p50") return true;
  return unit.samples >= Math.round(100 / (100 - PERCENTILES[metric]));
}

/** `estimate` gives null for a metric that cannot be judged. */
export function changesOf(
  a: Figures,
  b: Figures,
  estimate: (metric: Metric) => Estimate | null,
): Change[] {
  const estimates = METRICS.map(estimate);
  const alpha = FALSE_ALARMS / estimates.filter(Boolean).length;
  return METRICS.map((metric, i): Change => {
    const shown = (difference: number): number =>
      rounded(metric === "failed" ? difference : 100 * Math.expm1(Math.min(difference, 50)));
    const [from, to] = [a[metric], b[metric]];
    const change = from === null || to === null || (from === 0 && metric !== "failed")
      ? null
      : shown(estimates[i]?.centres[0] ?? scaled(metric, to) - scaled(metric, from));
    const figures = { metric, a: from, b: to, change };
    if (change === null || !estimates[i]) return { ...figures, interval: null, verdict: "unclear" };

    const { centres, standardError, degrees } = estimates[i];
    const margin = criticalT(alpha, degrees) * standardError;
    const [low, high] = [
      shown(Math.min(...centres) - margin),
      shown(Math.max(...centres) + margin),
    ];
    const clear = (low > 0 || high < 0) &&
      Math.abs(change) >= (metric === "failed" ? LEAST_FAILED_CHANGE : LEAST_CHANGE);
    const improved = change > 0 === (metric === "rate");
    const verdict = !clear ? "unclear" : improved ? "better" : "worse";
    return { ...figures, interval: [low, high], verdict };
  });
}

/** Worse in anything is worse. And to shed work makes a server fast, so that is never better. */
export function verdictOf(changes: readonly Change[]): Verdict {
  const some = (verdict: Verdict): boolean => changes.some((each) => each.verdict === verdict);
  if (some("worse")) return "worse";
  return some("better") && !failsMore(changes) ? "better" : "unclear";
}

/** Whether B failed more than A, clearly or not. */
export function failsMore(changes: readonly Change[]): boolean {
  return changes.some(({ metric, change }) =>
    metric === "failed" && (change ?? 0) >= LEAST_FAILED_CHANGE
  );
}

/** The metrics that are clearly worse, and by more than `percent` of A. */
export function regressionsOver(changes: readonly Change[], percent: number): Metric[] {
  return changes.filter((each) => each.verdict === "worse" && isOver(each, percent))
    .map(({ metric }) => metric);
}

/**
 * What measured much worse, and by more than `percent` of A, but with too much noise to be sure. The
 * higher percentiles are left out, since they often differ as much between equal servers.
 */
export function suspectsOver(changes: readonly Change[], percent: number): Change[] {
  return changes.filter((each) =>
    each.verdict === "unclear" && isMuchWorse(each) && isOver(each, percent)
  );
}

function isMuchWorse({ metric, a, change, interval }: Change): boolean {
  if (change === null) return false;
  if (metric === "failed") return change >= Math.max(SUSPECT_FAILED_CHANGE, a!);
  // A rate that is not judged may be a pacer's.
  if (metric === "rate") return interval !== null && change <= -SUSPECT_CHANGE;
  return metric === "p50" && change >= SUSPECT_CHANGE;
}

function isOver({ metric, a, change }: Change, percent: number): boolean {
  return Math.abs(change!) > (metric === "failed" ? percent / 100 * a! : percent);
}
