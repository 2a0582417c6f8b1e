// A list of URLs, one to a line.
import { InputError, quote } from "../base/input_error.ts";
import { parseHttpUrl } from "../wire/http_url.ts";
import { countLineEnds } from "./input_file.ts";

const MAX_URL_LENGTH = 64 * 1024;
const MAX_URLS = 10_000_000;

/** Splitting by it gives the placeholders at the odd places. */
export const PLACEHOLDER = /(\{\{[^{}]*\}\})/g;

/** Calls `visit` with each trimmed line that is not blank or a `#` comment. Errors name the line. */
export function forEachLine(
  text: string,
  source: string,
  maxLength: number,
  visit: (line: string, number: number) => void,
): void {
  // 0x1A ends a file that went through DOS tools.
  if (text.endsWith("\x1a")) text = text.slice(0, -1);
  // To split the text would take many times its size, before any limit could be checked.
  let [number, counted] = [1, 0];
  for (const { 0: raw, index } of text.matchAll(/\S[^\r\n]*/g)) {
    number += countLineEnds(text, counted, index);
    counted = index + raw.length;
    const line = raw.trimEnd();
    if (line.startsWith("#")) continue;
    try {
      if (line.length > maxLength) {
        throw new InputError(`it is over the limit of ${maxLength / 1024} KiB`);
      }
      visit(line, number);
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`${source}, line ${number}: ${error.message}`)
        : error;
    }
  }
}

/**
 * Calls `visit` with each entry. Skips a title of "URL", and undoes what a spreadsheet does to a
 * single column: quotes, empty cells after it, and a `sep=` line.
 */
export function parseUrlList(
  text: string,
  source: string,
  visit: (entry: string, line: number) => void,
): void {
  let count = 0;
  forEachLine(text, source, MAX_URL_LENGTH, (line, number) => {
    let end = line.length;
    while (end > 0 && /[\s,;]/.test(line[end - 1])) end--;
    const cell = line.slice(0, end);
    const quoted = /^"[^"]*(""[^"]*)*"$/.test(cell);
    // A URL may hold either mark, so in a CSV file there is no telling where it ends.
    if (!quoted && /\.csv$/i.test(source) && /[,;]/.test(cell)) {
      throw new InputError(
        "expected a single column; put a URL with a comma or a semicolon in quotes",
      );
    }
    const entry = quoted ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
    if (entry === "" || (count === 0 && /^(urls?|links?|sep=.?)$/i.test(entry))) return;
    if (++count > MAX_URLS) {
      throw new InputError("the list is over the limit of 10,000,000 URLs");
    }
    visit(entry, number);
  });
}

/** A URL may lack its scheme, so a stray word or number must not become a host that gets a request. */
export function checkListedUrl(text: string): string {
  if (text.length > MAX_URL_LENGTH) throw new InputError("the URL is over the limit of 64 KiB");
  const { hostname } = parseHttpUrl(text);
  const looksLikeHost = text.toLowerCase().startsWith(hostname) && /[.:/]|^localhost$/i.test(text);
  if (!text.includes("://") && !looksLikeHost) {
    throw new InputError(`${quote(hostname)} is not a URL`);
  }
  if (/\s/.test(text.replace(PLACEHOLDER, ""))) {
    throw new InputError("expected one URL, with any spaces in it written as %20");
  }
  return text;
}
