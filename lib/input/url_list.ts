// A list of URLs, one to a line.
import { InputError, quote, within } from "../base/input_error.ts";
import { parseHttpUrl } from "../wire/http_url.ts";

export const MAX_URL_LENGTH = 64 * 1024;

/**
 * Skips blank lines, `#` comments and a title of "URL". Undoes what a spreadsheet does to a single
 * column: quotes, empty cells after it, and a `sep=` line. `source` names the list in errors.
 */
export function parseUrlList(text: string, source: string): string[] {
  const urls: string[] = [];
  text.split(/\r\n|\r|\n/).forEach((line, index) =>
    within(`${source}, line ${index + 1}`, () => {
      if (line.length > MAX_URL_LENGTH) throw new InputError("it is over the limit of 64 KiB");
      const cell = firstCell(line);
      const isHeading = urls.length === 0 && /^(urls?|links?|sep=.?)$/i.test(cell);
      if (cell !== "" && !cell.startsWith("#") && !isHeading) urls.push(checkListedUrl(cell));
    })
  );
  return urls;
}

function firstCell(line: string): string {
  let end = line.length;
  // 0x1A ends a file that went through DOS tools.
  while (end > 0 && (/[\s,;]/.test(line[end - 1]) || line[end - 1] === "\x1a")) end--;
  const cell = line.slice(0, end).trim();
  return /^".*"$/.test(cell) ? cell.slice(1, -1).replaceAll('""', '"').trim() : cell;
}

/** A URL may lack its scheme, so a stray word or number must not become a host that gets a request. */
export function checkListedUrl(text: string): string {
  const { href, hostname } = parseHttpUrl(text);
  const looksLikeHost = text.toLowerCase().startsWith(hostname) && /[.:/]|^localhost$/i.test(text);
  if (!text.includes("://") && !looksLikeHost) {
    throw new InputError(`${quote(hostname)} is not a URL`);
  }
  if (/\s/.test(text)) {
    throw new InputError("expected one URL, with any spaces in it written as %20");
  }
  return href;
}
