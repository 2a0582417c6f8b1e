// Says in two lines what a run does.
import type { PlanRecord } from "../metrics/result.ts";
import { clip, formatCount, formatSpan, plural, wrap } from "./format.ts";
import type { Style } from "./style.ts";

const MAX_LEVELS_SHOWN = 6;

export function describePlan(plan: PlanRecord, style: Style): string {
  const [first, ...others] = plan.requests;
  const more = others.length > 0 ? ` and ${others.length} more` : "";
  const levels = [plan.startLevel, ...plan.stages.map((stage) => stage.target)]
    .map((level) => level < 1000 ? String(Number(level.toPrecision(3))) : formatCount(level));
  if (levels.length > MAX_LEVELS_SHOWN) levels.splice(3, levels.length - 5, "…");
  const ramp = levels.join(" → ");
  const ends = [
    plan.totalRequests !== null && plural(plan.totalRequests, "request"),
    plan.durationMs !== null && formatSpan(plan.durationMs),
  ];
  const facts = [
    plan.rate !== null && `${ramp} a second${plan.arrival === "poisson" ? " (Poisson)" : ""}`,
    plan.rate !== null
      ? `up to ${plural(plan.users, "connection")}`
      : `${ramp} connection${ramp === "1" ? "" : "s"}`,
    plan.pipeline > 1 && `pipelined ${plan.pipeline} deep`,
    !plan.keepAlive && "no keep-alive",
    plan.proxy !== null && `through ${clip(plan.proxy, 60)}`,
    ends.filter(Boolean).join(" or "),
    plan.warmupMs > 0 && `after a ${formatSpan(plan.warmupMs)} warm-up`,
    plural(plan.workers, "worker"),
  ];
  const title = clip(`${first.method} ${first.url}`, 80 - more.length);
  const lines = wrap(facts.filter(Boolean).join(", "), 80).map(style.dim);
  return [style.bold(title) + more, ...lines, ""].join("\n");
}
