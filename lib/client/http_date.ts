// Dates as HTTP writes them (RFC 9110 §5.6.7).
import { InputError } from "../base/input_error.ts";

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAY = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? *)?";
const TIME = String.raw`(?<hour>\d\d?):(?<minute>\d\d?):(?<second>\d\d?)`;
const ZONE = String.raw`(?: +(?:GMT|UTC|UT|Z|\+0000))?`;
const SPELLINGS = [
  // RFC 1123, RFC 850, and the mix of the two that cookies use.
  String.raw`(?<day>\d\d?)[ -](?<month>[a-z]{3})[ -](?<year>\d{4}|\d\d) +${TIME}`,
  // asctime.
  String.raw`(?<month>[a-z]{3}) +(?<day>\d\d?) +${TIME} +(?<year>\d{4})`,
].map((spelling) => new RegExp(`^${WEEKDAY}${spelling}${ZONE}$`, "i"));

/** Reads a date in the RFC 1123, RFC 850, asctime or cookie spelling. Anything else is undefined. */
export function parseHttpDate(text: string | null | undefined): Date | undefined {
  if (typeof text !== "string" || text.length > 100) return undefined;
  const parts = SPELLINGS.map((spelling) => spelling.exec(text.trim())).find(Boolean)?.groups;
  if (!parts) return undefined;
  const month = MONTHS.indexOf(parts.month.toLowerCase());
  const [day, hour, minute, second] = [parts.day, parts.hour, parts.minute, parts.second].map(
    Number,
  );
  let year = Number(parts.year);
  // RFC 6265 §5.1.1.
  if (parts.year.length === 2) year += year < 70 ? 2000 : 1900;
  const date = new Date(Date.UTC(year, month, day, hour, minute, Math.min(second, 59)));
  const exists = month >= 0 && year >= 1601 && date.getUTCDate() === day && hour < 24 &&
    minute < 60;
  return exists && second <= 60 ? date : undefined;
}

/** Writes a date, or milliseconds since 1970, as `Sun, 06 Nov 1994 08:49:37 GMT`. */
export function formatHttpDate(date: Date | number): string {
  const value = new Date(date);
  if (Number.isNaN(value.getTime())) throw new InputError("expected a valid date");
  return value.toUTCString();
}
