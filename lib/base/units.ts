// Durations, counts and rates as people write them.
import { InputError, quote } from "./input_error.ts";

/** Milliseconds, or text with units such as `"250ms"`, `"1.5s"` or `"1h30m"`. */
export type Duration = number | string;

/** The longest duration: the longest that a timer can wait, rounded down to whole days. */
export const MAX_DURATION_MS = 24 * 86_400_000;

const UNIT_MS: Record<string, number> = {
  "us": 0.001,
  "µs": 0.001,
  "ms": 1,
  "s": 1000,
  "m": 60_000,
  "h": 3_600_000,
  "d": 86_400_000,
};
const NUMBER = String.raw`(\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})`;
const DURATION_PART = new RegExp(`${NUMBER} ?(us|µs|ms|s|m|h|d) ?`, "gy");
const COUNT = new RegExp(`^${NUMBER}([kKM]?)$`);

/** Reads a duration as milliseconds. */
export function parseDuration(value: Duration): number {
  const ms = typeof value === "string" ? sumOfParts(value.trim()) : value;
  if (typeof ms !== "number" || !(ms >= 0)) {
    throw new InputError(`expected a duration such as 500ms, 30s or 5m, got ${quote(value)}`);
  }
  if (ms > MAX_DURATION_MS) throw new InputError(`${quote(value)} is over the limit of 24 days`);
  return ms;
}

/** As `parseDuration`, and refuses zero. */
export function parsePositiveDuration(value: Duration): number {
  const ms = parseDuration(value);
  if (ms === 0) throw new InputError("expected a duration above zero");
  return ms;
}

function sumOfParts(text: string): number {
  let ms = 0;
  let length = 0;
  for (const [part, amount, unit] of text.matchAll(DURATION_PART)) {
    ms += tidy(Number(amount) * UNIT_MS[unit]);
    length += part.length;
  }
  return length > 0 && length === text.length ? ms : NaN;
}

/** Reads `250`, `2.5k` or `1M`. */
export function parseCount(text: string): number {
  const count = countOrNaN(text);
  if (Number.isNaN(count)) {
    throw new InputError(`expected a number such as 100 or 10k, got ${quote(text)}`);
  }
  return count;
}

function countOrNaN(text: string): number {
  const match = COUNT.exec(text.trim());
  if (!match) return NaN;
  return match[2] ? tidy(Number(match[1]) * (match[2] === "M" ? 1e6 : 1e3)) : Number(match[1]);
}

/** Reads `0.5`, `10k`, `600/m` or `5/100ms` as a number per second. */
export function parseRate(value: number | string): number {
  const perSecond = typeof value === "string" ? rateOrNaN(value) : value;
  if (!Number.isFinite(perSecond) || perSecond < 0) {
    throw new InputError(`expected a rate such as 100, 0.5, 10k or 600/m, got ${quote(value)}`);
  }
  return perSecond;
}

function rateOrNaN(text: string): number {
  const [count, period = "s", ...rest] = text.trim().split("/");
  if (rest.length > 0) return NaN;
  return countOrNaN(count) * 1000 / sumOfParts(/^[\d.]/.test(period) ? period : `1${period}`);
}

/** Removes the binary rounding error of a product, so that 1.1 × 1000 is 1100. */
function tidy(value: number): number {
  return Number(value.toPrecision(15));
}
