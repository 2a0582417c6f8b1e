// A comparison in words, for the terminal and the page alike.
import type { Change, ComparisonRecord, Metric } from "../metrics/comparison.ts";
import type { PlanRecord } from "../metrics/result.ts";
import { failsMore, LEAST_UNITS } from "./changes.ts";
import { MOST_BLOCKS } from "./compare_runs.ts";
import { formatCount, formatMs, formatNumber, formatSpan, plural } from "./format.ts";
import type { Tone } from "./table.ts";

export const TONES: Record<Change["verdict"], Tone | undefined> = {
  better: "good",
  worse: "bad",
  unclear: undefined,
};

export function nameOf(metric: Metric): string {
  return metric === "p999" ? "p99.9" : metric;
}

export function formatFigure(metric: Metric, value: number | null): string {
  if (value === null) return "-";
  if (metric === "rate") return `${formatNumber(value)}/s`;
  if (metric !== "failed") return formatMs(value);
  return value > 0 && value < 0.01 ? "<0.01%" : `${Number(value.toFixed(2))}%`;
}

export function formatChange(metric: Metric, change: number | null): string {
  if (change === null) return "-";
  const size = Math.abs(change);
  if (size >= 99_999.5) return ">+99,999%";
  const digits = size >= 99.95 ? formatCount(size) : size.toFixed(1);
  const sign = digits === "0.0" ? "" : change > 0 ? "+" : "-";
  return `${sign}${digits}${metric === "failed" ? "pt" : "%"}`;
}

export function formatInterval({ metric, interval }: Change): string {
  return interval?.map((end) => formatChange(metric, end)).join(" to ") ?? "not judged";
}

/** The load of each trial, and how many there are. */
export function describeTrials(plan: PlanRecord, pairs: number): string {
  const load = plan.rate === null
    ? plural(plan.users, "connection")
    : `${formatNumber(plan.rate)} a second${plan.arrival === "poisson" ? " (Poisson)" : ""}`;
  return `${load}, ${plural(pairs, "trial")} of ${formatSpan(plan.durationMs ?? 0)} each, ` +
    "in alternating order";
}

export function describeMethod({ mode, a, b }: ComparisonRecord): string {
  return mode === "live"
    ? describeTrials(a.plan, a.units.length)
    : `one run of each, in ${a.units.length} and ${plural(b.units.length, "block")} of time`;
}

/** Whether there was enough of both to compare more than their failures. */
export function wasJudged({ changes }: ComparisonRecord): boolean {
  return changes.some(({ metric, interval, verdict }) =>
    metric === "failed" ? verdict !== "unclear" : interval !== null
  );
}

export function headline(record: ComparisonRecord): string {
  if (record.verdict !== "unclear") return `B is ${record.verdict} than A`;
  return wasJudged(record) ? "No clear difference" : "No clear difference: too little to judge by";
}

/** Paragraphs: what the verdict rests on, and what it leaves open. */
export function explanation(record: ComparisonRecord): string[] {
  return [findings(record), gate(record), shortfall(record), caveat(record)].filter(Boolean);
}

function findings({ changes, verdict, mode }: ComparisonRecord): string {
  const list = (wanted: Change["verdict"], title: string): string => {
    const items = changes.filter((each) => each.verdict === wanted)
      .map(({ metric, change }) => `${nameOf(metric)} ${formatChange(metric, change)}`);
    return items.length > 0 ? `${title}: ${items.join(", ")}. ` : "";
  };
  const found = list("worse", "Worse") + list("better", "Better");
  if (found) {
    const withheld = verdict === "unclear" && failsMore(changes);
    return `${found}${withheld ? "But more of B's requests failed, which may be why." : ""}`.trim();
  }
  const median = changes.find(({ metric }) => metric === "p50");
  return median?.interval
    ? `That does not prove them equal: p50 may have changed by ${formatInterval(median)}. ` +
      `${mode === "live" ? "More --trials" : "Longer runs"} narrow that.`
    : "";
}

function gate(record: ComparisonRecord): string {
  if (!record.maxRegression) return "";
  const { percent, exceededBy } = record.maxRegression;
  if (exceededBy.length > 0) {
    return `Over the allowed regression of ${percent}%: ${exceededBy.map(nameOf).join(", ")}.`;
  }
  return wasJudged(record)
    ? `Nothing is clearly worse by more than the allowed ${percent}%.`
    : `The allowed regression of ${percent}% could not be checked.`;
}

function shortfall({ mode, a, b, interrupted, changes, warnings }: ComparisonRecord): string {
  const units = Math.min(a.units.length, b.units.length);
  if (warnings.some(({ code }) => code === "no-response" || code === "no-success")) return "";
  if (mode === "saved" && units < MOST_BLOCKS) {
    return `${plural(units, "block")} ${
      units < LEAST_UNITS ? "cannot give an interval" : "give wide intervals"
    }` +
      `. Run for ${MOST_BLOCKS}s or more.`;
  }
  if (interrupted || units < LEAST_UNITS) {
    return `It was cut short after ${plural(units, "pair")} of trials` +
      (units < LEAST_UNITS ? `; an interval needs ${LEAST_UNITS}.` : ".");
  }
  const thin = changes.filter(({ metric, interval }) => metric.startsWith("p") && !interval);
  return thin.length === 0 ? "" : `Too few successes in a ${mode === "live" ? "trial" : "block"} ` +
    `to judge ${thin.map(({ metric }) => nameOf(metric)).join(", ")}.`;
}

function caveat({ mode }: ComparisonRecord): string {
  return mode === "live"
    ? ""
    : "One run of each cannot show how much runs differ from one another. A busier machine, a " +
      "colder cache or another host looks just like a change in the server. To rule that out, " +
      "compare two URLs live.";
}
