// Saved files as something that can be rendered in each format.
import { mergeParts } from "../metrics/merge.ts";
import { type Result, resultToJson } from "../metrics/result.ts";
import { parseThreshold } from "../metrics/thresholds.ts";
import { describePlan } from "../report/plan_text.ts";
import type { Style } from "../report/style.ts";
import { renderSummary, renderWarnings } from "../report/summary.ts";
import type { Args } from "./args.ts";
import type { REPORT_FORMATS } from "./flags.ts";
import { judgeResult } from "./judge_result.ts";
import { partsOfFile, readSavedFile } from "./result_files.ts";

export type Format = typeof REPORT_FORMATS[number];

export interface SavedReport {
  render(format: Format, style: Style): string | Promise<string>;
  warnings(style: Style): string;
  exitStatus(): number;
}

const RENDERERS: Record<Format, (result: Result, style: Style) => string | Promise<string>> = {
  text: (result, style) =>
    describePlan(result.plan, style, result.shards) + renderSummary(result, style),
  json: resultToJson,
  markdown: async (result) => (await import("../report/markdown.ts")).renderMarkdown(result),
  html: async (result) => (await import("../html/run_page.ts")).renderHtml(result),
  junit: async (result) => (await import("../report/junit.ts")).renderJunit(result),
  hdr: async (result) => (await import("../report/hdr_log.ts")).renderHdrLog(result),
};

export async function openReport(paths: readonly string[], args: Args): Promise<SavedReport> {
  args.readAll("threshold", parseThreshold);
  const parts = paths.flatMap((path) => partsOfFile(readSavedFile(path)));
  const result = mergeParts(parts, args.has("threshold") ? args.all("threshold") : undefined);
  // Only a scenario can have a name that no request got.
  if (parts.every(({ result }) => result.plan.scenario === null)) {
    args.readAll("threshold", (text) => parseThreshold(text, result.names.map(({ name }) => name)));
  }
  return await {
    render: (format, style) => RENDERERS[format](result, style),
    warnings: (style) => renderWarnings(result, style),
    exitStatus: () => judgeResult(result),
  };
}
