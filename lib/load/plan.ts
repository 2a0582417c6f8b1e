// Turns a Scenario into a Plan. Whatever is wrong with it is found here, before any load.
import { InputError, within } from "../base/input_error.ts";
import { checkBoolean, checkInteger, checkList, checkObject, checkPath } from "../base/shape.ts";
import { parseDuration, parsePositiveDuration } from "../base/units.ts";
import type { PlanRecord } from "../metrics/result.ts";
import { parseThreshold, type Threshold } from "../metrics/thresholds.ts";
import { readResolveTable, type Resolver } from "../net/dns.ts";
import { parseProxy, shownProxy } from "../net/proxy.ts";
import { checkTlsOptions } from "../net/tls_options.ts";
import type { Label, Scenario } from "./options.ts";
import { fieldReader, type LoadPlan, MAX_USERS, planLoad } from "./plan_load.ts";
import { type PlannedOrigin, planOrigins } from "./plan_origins.ts";
import { type PlannedRequest, planRequests } from "./plan_requests.ts";
import { lengthMs } from "./profile.ts";

export const MAX_PIPELINE = 1000;

/** A run with every default filled in. It is plain data, and each worker gets a copy. */
export interface Plan extends LoadPlan {
  requests: PlannedRequest[];
  origins: PlannedOrigin[];
  names: string[];
  timeoutMs: number;
  graceMs: number;
  keepAlive: boolean;
  pipeline: number;
  thresholds: Threshold[];
  /** The time that each DNS lookup took. */
  dnsMs: number[];
  /** What the result may show. */
  record: PlanRecord;
}

export interface PlanContext {
  label?: Label;
  resolver?: Resolver;
}

const FIELDS: readonly (keyof Scenario)[] = [
  "requests",
  "users",
  "duration",
  "totalRequests",
  "rate",
  "arrival",
  "stages",
  "workers",
  "timeout",
  "grace",
  "warmup",
  "keepAlive",
  "pipeline",
  "tls",
  "proxy",
  "resolve",
  "unixSocket",
  "seed",
  "thresholds",
];

/** Throws an InputError that names the field at fault. */
export async function makePlan(scenario: Scenario, context: PlanContext = {}): Promise<Plan> {
  const { label = (field: string): string => field, resolver } = context;
  checkObject(scenario, FIELDS);
  const field = fieldReader(scenario, label);
  const load = planLoad(scenario, label, navigator.hardwareConcurrency);
  const limits = {
    timeoutMs: field("timeout", parsePositiveDuration) ?? 30_000,
    graceMs: field("grace", parseDuration) ?? 5000,
    keepAlive: field("keepAlive", checkBoolean) ?? true,
    pipeline: field("pipeline", (depth) => checkInteger(depth, 1, MAX_PIPELINE)) ?? 1,
  };
  const proxy = scenario.proxy === null ? null : field("proxy", parseProxy) ?? null;
  const list = planRequests(scenario.requests, { keepAlive: limits.keepAlive, proxy }, label);
  if (limits.pipeline > 1 && list.requests.some((request) => request.wire.closes)) {
    throw new InputError(`${label("pipeline")} needs connections that are kept alive`);
  }
  if (limits.pipeline * load.users > MAX_USERS) {
    throw new InputError(
      `${label("users")} times ${label("pipeline")} is over the limit of 1,000,000 in flight`,
    );
  }
  const thresholds = within(
    label("thresholds"),
    () => checkList(scenario.thresholds ?? []).map((text) => parseThreshold(text, list.names)),
  );
  const tls = await checkTlsOptions(scenario.tls ?? {}, label);
  const resolve = field("resolve", readResolveTable) ?? {};
  const unixSocket = field("unixSocket", checkPath) ?? null;
  if (proxy && unixSocket) {
    throw new InputError(`${label("proxy")} and ${label("unixSocket")} both say where to connect`);
  }
  const { origins, dnsMs } = await planOrigins(list.origins, {
    tls,
    proxy,
    resolve,
    unixSocket,
    resolver,
  });

  const { profile } = load;
  const record: PlanRecord = {
    requests: list.records,
    users: load.users,
    workers: load.workers,
    rate: load.paced ? profile.startLevel : null,
    arrival: load.arrival,
    startLevel: profile.startLevel,
    stages: scenario.stages?.length ? [...profile.stages] : [],
    durationMs: finiteOrNull(lengthMs(profile)),
    totalRequests: finiteOrNull(load.totalRequests),
    warmupMs: profile.warmupMs,
    ...limits,
    seed: load.seed,
    insecure: tls.insecure === true,
    proxy: proxy && shownProxy(proxy),
    unixSocket,
    resolve,
  };
  const { requests, names } = list;
  return { ...load, ...limits, requests, names, origins, dnsMs, thresholds, record };
}

function finiteOrNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}
