// Turns the flags of a run into a Scenario, whose own checks then do the rest.
import { InputError, quote } from "../base/input_error.ts";
import { type Duration, parseCount, parseDuration } from "../base/units.ts";
import type { Label, Scenario, Stage } from "../load/options.ts";
import type { Args } from "./args.ts";
import { COMMANDS, flagsOf } from "./flags.ts";
import { readBody, readDuration, readHeaders, readResolve, readTls } from "./request_flags.ts";

export function scenarioFrom(args: Args, urls: readonly string[]): Scenario {
  const request = { method: args.text("method"), headers: readHeaders(args), body: readBody(args) };
  return {
    requests: urls.map((url) => ({ url, ...request })),
    users: args.read("connections", parseCount),
    duration: args.read("duration", readRunLength),
    totalRequests: args.read("requests", parseCount),
    rate: args.text("rate"),
    arrival: args.text("arrival") as Scenario["arrival"],
    stages: args.readAll("stage", readStage),
    workers: args.read("workers", parseCount),
    timeout: args.read("timeout", readDuration),
    grace: args.read("grace", readDuration),
    warmup: args.read("warmup", readDuration),
    keepAlive: !args.has("no-keepalive"),
    pipeline: args.read("pipeline", parseCount),
    tls: readTls(args),
    proxy: args.text("proxy"),
    resolve: readResolve(args),
    unixSocket: args.text("unix-socket"),
    seed: args.read("seed", parseCount),
    thresholds: args.all("threshold"),
  };
}

/** Names a Scenario field by the flag that set it, and by the file where one was read. */
export function labelByFlag(args: Args): Label {
  return (path) => {
    const field = path.replace(/^requests\[\d+\]\./, "");
    const flag = flagsOf(COMMANDS.run).find((each) => each.field === field);
    if (!flag) return field === "url" ? "URL" : field;
    const file = flag.value === "FILE" && args.text(flag.name);
    return file ? `--${flag.name} ${file}` : `--${flag.name}`;
  };
}

function readRunLength(text: string): Duration {
  if (/^-?[\d.]+ ?[a-zµ\d. ]*$/.test(text)) return parseDuration(readDuration(text));
  // In curl and hey, -d is the body, which may hold a secret.
  throw new InputError("-d is a duration, such as 30s or 5m; to send a body, use --body");
}

function readStage(text: string): Stage {
  const [duration, target, ...rest] = text.split(":");
  if (!target || rest.length > 0) {
    throw new InputError(`expected TIME:LEVEL, such as 30s:100, got ${quote(text)}`);
  }
  return { duration: readDuration(duration), target };
}
