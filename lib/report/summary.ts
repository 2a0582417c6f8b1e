// A result as text for a terminal 80 columns wide.
import { printable } from "../base/printable.ts";
import { Histogram, type LatencySummary } from "../metrics/histogram.ts";
import type { Result } from "../metrics/result.ts";
import { type Phase, PHASES } from "../metrics/slot.ts";
import {
  clip,
  formatBytes,
  formatCount,
  formatMs,
  formatNumber,
  formatPercent,
  plural,
  wrap,
} from "./format.ts";
import { latencyChart } from "./latency_chart.ts";
import type { Style } from "./style.ts";
import { formatActual } from "./threshold_text.ts";

const LATENCY_COLUMNS = ["min", "mean", "p50", "p90", "p95", "p99", "p999", "max"] as const;
const PHASE_COLUMNS = ["mean", "p50", "p99", "max"] as const;
const PHASE_LABELS: Record<Phase, string> = {
  dns: "DNS",
  connect: "connect",
  tls: "TLS",
  firstByte: "first byte",
  headers: "headers",
  body: "body",
};

export function renderSummary(result: Result, style: Style): string {
  const sections = [
    totals,
    latency,
    chart,
    statuses,
    errors,
    names,
    checks,
    ownFigures,
    phases,
    thresholds,
  ]
    .map((section) => section(result, style))
    .filter((lines) => lines.length > 0);
  return sections.map((lines) => `\n${lines.join("\n")}\n`).join("");
}

export function renderWarnings({ warnings }: Result, style: Style): string {
  return warnings.map(({ code, message }) => {
    const lines = message.split("\n").flatMap((line) => wrap(printable(line), 78)).map((line) =>
      `  ${line}\n`
    );
    return `\n${style.warn(`Warning: ${printable(code)}`)}\n${lines.join("")}`;
  }).join("");
}

function totals(result: Result, style: Style): string[] {
  const { requests, bytes, durationMs, rounds } = result;
  const line = (label: string, text: string): string => `${style.bold(label.padEnd(13))}${text}`;
  const share = (count: number, what: string): string =>
    `${formatCount(count)} ${what} (${formatPercent(count, requests.started)})`;
  const outcomes = [
    (requests.ok > 0 ? style.good : String)(`${formatCount(requests.ok)} ok`),
    requests.failed > 0 ? style.bad(share(requests.failed, "failed")) : "0 failed",
    requests.cancelled > 0 && style.warn(share(requests.cancelled, "cancelled")),
    requests.dropped > 0 && style.warn(`${formatCount(requests.dropped)} dropped`),
    requests.retried > 0 && `${formatCount(requests.retried)} retried`,
  ];
  const speed = durationMs > 0 ? ` (${formatBytes(bytes.received * 1000 / durationMs)}/s)` : "";
  const cutShort = result.crashed
    ? ", until a crash"
    : result.interrupted
    ? ", until interrupted"
    : "";
  return [
    line("Rate", `${style.bold(formatNumber(requests.perSecond))} responses a second`),
    line(
      "Requests",
      `${formatCount(requests.started)} in ${formatMs(durationMs)}${style.warn(cutShort)}`,
    ),
    line("", outcomes.filter(Boolean).join(", ")),
    ...result.plan.requestCount > 0 && result.plan.rounds === null && rounds.throws === 0 ? [] : [
      line(
        "Rounds",
        `${formatCount(rounds.completed)} completed${
          rounds.throws > 0 ? `, ${style.bad(plural(rounds.throws, "throw"))}` : ""
        }`,
      ),
    ],
    line(
      "Data",
      `${formatBytes(bytes.received)} in${speed}, ${formatBytes(bytes.sent)} out, ` +
        plural(result.connections, result.plan.warmupMs > 0 ? "new connection" : "connection"),
    ),
  ];
}

function latency(result: Result, style: Style): string[] {
  const { latencyMs, okLatencyMs, serviceMs, lagMs } = result;
  if (latencyMs.count === 0) return [`${style.bold("Latency".padEnd(13))}no samples`];
  const row = (label: string, summary: LatencySummary): string =>
    `  ${label.padEnd(12)}${cells(LATENCY_COLUMNS.map((column) => formatMs(summary[column])))}`;
  const titles = LATENCY_COLUMNS.map((column) => column === "p999" ? "p99.9" : column);
  const lines = [
    style.bold("Latency".padEnd(14)) + style.dim(cells(titles)),
    row("all", latencyMs),
  ];
  if (okLatencyMs.count > 0 && okLatencyMs.count < latencyMs.count) {
    lines.push(row("successes", okLatencyMs));
  }
  if (result.plan.rate !== null) {
    lines.push(row("from sending", serviceMs), row("pacer lag", lagMs));
  }
  return lines;
}

function chart(result: Result, style: Style): string[] {
  if (result.latencyMs.count < 2) return [];
  return latencyChart(Histogram.fromStored(result.histograms.latency), style);
}

function statuses(result: Result, style: Style): string[] {
  const rows = Object.entries(result.statuses).map(([status, count]) => {
    const paint = Number(status) >= 200 && Number(status) < 400 ? style.good : style.bad;
    return `  ${paint(printable(status).padEnd(20))}${countCells(count, result, style)}`;
  });
  return rows.length === 0 ? [] : [style.bold("Statuses"), ...rows];
}

function errors(result: Result, style: Style): string[] {
  const rows = Object.entries(result.errors).sort((a, b) => b[1] - a[1]).flatMap(
    ([code, count]) => {
      const message = result.errorMessages[code];
      const details = message ? wrap(clip(message, 300), 76) : [];
      if (code === "tls-certificate") {
        details.push("Trust it with --cacert FILE, or skip the check with -k.");
      }
      return [
        `  ${style.bad(printable(code).padEnd(20))}${countCells(count, result, style)}`,
        ...details.map((line) => `    ${style.dim(line)}`),
      ];
    },
  );
  return rows.length === 0 ? [] : [style.bold("Errors"), ...rows];
}

function names(result: Result, style: Style): string[] {
  if (result.names.length < 2) return [];
  const row = (started: string, failed: string, times: string[]): string =>
    `${started.padStart(12)}${failed.padStart(10)}${cells(times)}`;
  return [
    style.bold("By name".padEnd(32)) + style.dim(row("requests", "failed", ["p50", "p99", "max"])),
    ...result.names.map(({ name, requests, latencyMs: { p50, p99, max } }) =>
      `  ${clip(name, 30).padEnd(30)}` +
      row(
        formatCount(requests.started),
        formatCount(requests.failed),
        [p50, p99, max].map(formatMs),
      )
    ),
  ];
}

function checks(result: Result, style: Style): string[] {
  const rows = Object.entries(result.checks).map(([name, { passed, failed }]) =>
    `  ${failed === 0 ? style.good("✓") : style.bad("✗")} ${clip(name, 28).padEnd(28)}${
      formatCount(passed).padStart(12)
    }` +
    formatCount(failed).padStart(10) + style.dim(formatPercent(passed, passed + failed).padStart(8))
  );
  const titles = style.dim("passed".padStart(12) + "failed".padStart(10));
  return rows.length === 0 ? [] : [style.bold("Checks".padEnd(32)) + titles, ...rows];
}

function ownFigures({ counters, timers }: Result, style: Style): string[] {
  const label = (name: string): string => `  ${clip(name, 30).padEnd(30)}`;
  const counterRows = Object.entries(counters).map(([name, value]) =>
    label(name) + (Number.isInteger(value) ? formatCount(value) : formatNumber(value)).padStart(12)
  );
  const timerRows = Object.entries(timers).map(([name, { ms }]) =>
    label(name) + formatCount(ms.count).padStart(12) +
    cells(PHASE_COLUMNS.map((column) => formatMs(ms[column])))
  );
  return [
    ...counterRows.length > 0 ? [style.bold("Counters"), ...counterRows] : [],
    ...counterRows.length > 0 && timerRows.length > 0 ? [""] : [],
    ...timerRows.length > 0
      ? [
        style.bold("Timers".padEnd(32)) + style.dim("count".padStart(12) + cells(PHASE_COLUMNS)),
        ...timerRows,
      ]
      : [],
  ];
}

function phases(result: Result, style: Style): string[] {
  const rows = PHASES.filter((phase) => result.phasesMs[phase].count > 0).map((phase) => {
    const summary = result.phasesMs[phase];
    const times = cells(PHASE_COLUMNS.map((column) => formatMs(summary[column])));
    return `  ${PHASE_LABELS[phase].padEnd(20)}${formatCount(summary.count).padStart(12)}${times}`;
  });
  const titles = style.dim("count".padStart(12) + cells(PHASE_COLUMNS));
  return rows.length === 0 ? [] : [style.bold("Phases".padEnd(22)) + titles, ...rows];
}

function thresholds(result: Result, style: Style): string[] {
  const rows = result.thresholds.map((each) => {
    const verdict = each.passed ? style.good("✓ passed") : style.bad("✗ failed");
    return `  ${verdict}  ${clip(each.expression, 48)}  ${style.dim(`(${formatActual(each)})`)}`;
  });
  return rows.length === 0 ? [] : [style.bold("Thresholds"), ...rows];
}

function cells(texts: readonly string[]): string {
  return texts.map((text) => text.padStart(8)).join("");
}

function countCells(count: number, result: Result, style: Style): string {
  const share = formatPercent(count, result.requests.started);
  return formatCount(count).padStart(12) + style.dim(share.padStart(8));
}
