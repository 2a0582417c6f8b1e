// The result of a run as a page.
import { Histogram } from "../metrics/histogram.ts";
import type { Result } from "../metrics/result.ts";
import { describePlan } from "../report/plan_text.ts";
import { makeStyle } from "../report/style.ts";
import { renderSummary } from "../report/summary.ts";
import { card, commandBlock, warningsCard } from "./blocks.ts";
import { chart } from "./chart.ts";
import { html } from "./markup.ts";
import { renderPage } from "./page.ts";

/** One HTML file that works offline. */
export function renderHtml(result: Result): Promise<string> {
  const plain = makeStyle(false);
  const [title, ...facts] = describePlan(result.plan, plain).trim().split("\n");
  const { points } = result.series;
  const latency = chart({
    description: "Latency percentiles over time",
    x: { unit: "elapsed", values: points.map(({ endMs }) => endMs / 1000) },
    y: { unit: "ms", log: false },
    series: ([[50, "blue"], [99, "orange"]] as const).map(([percent, colour]) => ({
      label: `p${percent}`,
      colour,
      values: points.map(({ latency }) => Histogram.fromStored(latency).percentile(percent)),
    })),
  });
  return renderPage({
    kind: "Load test",
    title,
    subtitle: facts.join(" "),
    startedAt: result.startedAt,
    body: [
      card("Summary", html`<pre class="scroll"><code>${renderSummary(result, plain)}</code></pre>`),
      card("Latency over time", latency),
      warningsCard(result.warnings),
      result.plan.command !== null && card("Repeat this run", commandBlock(result.plan.command)),
    ],
  });
}
