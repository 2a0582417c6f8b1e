// The request of a curl command, as a browser's "Copy as cURL" gives it.
import { InputError, quote } from "../base/input_error.ts";
import { concat, latin1, utf8 } from "../wire/bytes.ts";
import { MIB, readBytes } from "./input_file.ts";
import {
  addHeader,
  emptyList,
  hasHeader,
  type ListedRequest,
  type RequestList,
  STALE_HEADER,
} from "./listed_request.ts";
import { shellWords } from "./shell_words.ts";
import { checkListedUrl } from "./url_list.ts";

const MAX_FILE_BYTES = 256 * MIB;

const SHORT: Record<string, string> = {
  X: "request",
  H: "header",
  d: "data",
  b: "cookie",
  u: "user",
  A: "user-agent",
  e: "referer",
  x: "proxy",
  m: "max-time",
  r: "range",
  o: "output",
  w: "write-out",
  G: "get",
  I: "head",
  k: "insecure",
  L: "location",
  s: "silent",
  S: "show-error",
  v: "verbose",
  i: "include",
  g: "globoff",
  f: "fail",
};
const HEADER_OF: Record<string, string> = {
  "user-agent": "User-Agent",
  "referer": "Referer",
  "cookie": "Cookie",
};
const DATA = ["data", "data-ascii", "data-raw", "data-binary", "data-urlencode", "json"];
const WITH_VALUE = [
  "url",
  "request",
  "header",
  "user",
  "proxy",
  "max-time",
  "range",
  "oauth2-bearer",
  "output",
  "write-out",
  ...DATA,
  ...Object.keys(HEADER_OF),
];
/** Those from "silent" on change only what curl prints, or ask for what loadgen does anyway. */
const SWITCHES = [
  "get",
  "head",
  "insecure",
  "location",
  "compressed",
  "silent",
  "show-error",
  "verbose",
  "include",
  "fail",
  "globoff",
  "http1.1",
  "basic",
  "no-progress-meter",
];

export interface CurlCommand extends RequestList {
  /** What its options ask of the whole run. */
  settings: { insecure?: boolean; follow?: boolean; proxy?: string; timeout?: string };
}

export function parseCurl(command: string): CurlCommand {
  const [program, ...words] = shellWords(command);
  if (!/^curl(\.exe)?$/i.test(program ?? "")) {
    throw new InputError("expected a command that starts with curl");
  }
  const options = readOptions(words);
  const all = (name: string): string[] =>
    options.filter(([each]) => each === name).map(([, value]) => value);
  const last = (name: string): string | undefined => all(name).at(-1);
  const has = (name: string): boolean => last(name) !== undefined;
  if (all("url").length !== 1) throw new InputError(`expected one URL, found ${all("url").length}`);

  const list = emptyList();
  const request: ListedRequest = { url: checkListedUrl(last("url")!).replace(/#.*/s, "") };
  for (const line of all("header")) addHeaderLine(request, line);
  const supply = (name: string, value: string | false | undefined): void => {
    if (value && !hasHeader(request, name)) addHeader(request, name, value);
  };
  if (all("cookie").some((value) => !value.includes("="))) {
    throw new InputError("--cookie with a file cannot be honoured; give the cookies themselves");
  }
  for (const [option, name] of Object.entries(HEADER_OF)) {
    supply(name, option === "cookie" ? all(option).join("; ") : last(option));
  }
  const login = has("user") &&
    utf8(last("user")!.includes(":") ? last("user")! : `${last("user")}:`);
  supply(
    "Authorization",
    login
      ? `Basic ${btoa(latin1(login, 0, login.length))}`
      : has("oauth2-bearer") && `Bearer ${last("oauth2-bearer")}`,
  );
  supply("Range", has("range") && `bytes=${last("range")}`);
  supply("Accept-Encoding", has("compressed") && "deflate, gzip, br");
  supply("Accept", has("json") ? "application/json" : "*/*");

  const pieces = options.filter(([name]) => DATA.includes(name)).map(([name, value]) =>
    dataOf(name, value, list.files)
  );
  const body = concat(
    pieces.flatMap((piece, i) => i > 0 && !has("json") ? [utf8("&"), piece] : [piece]),
  );
  if (pieces.length > 0 && has("get")) {
    request.url += (request.url.includes("?") ? "&" : "?") + new TextDecoder().decode(body);
  } else if (pieces.length > 0) {
    request.body = body;
    supply("Content-Type", has("json") ? "application/json" : "application/x-www-form-urlencoded");
  }
  request.method = last("request") ?? (has("head") ? "HEAD" : undefined);
  const settings = {
    insecure: has("insecure") || undefined,
    follow: has("location") || undefined,
    proxy: last("proxy"),
    timeout: last("max-time") && `${last("max-time")}s`,
  };
  return { ...list, requests: [request], places: ["--curl"], settings };
}

function readOptions(words: string[]): [name: string, value: string][] {
  const options: [string, string][] = [];
  for (let word; (word = words.shift()) !== undefined;) {
    if (!word.startsWith("-")) {
      options.push(["url", word]);
      continue;
    }
    const isLong = word.startsWith("--");
    const [written, rest] = isLong ? [word.split("=")[0], ""] : [word.slice(0, 2), word.slice(2)];
    const name = isLong ? word.slice(2) : SHORT[word[1]];
    if (WITH_VALUE.includes(name)) {
      const value = rest || words.shift();
      if (value === undefined) throw new InputError(`${written} needs a value`);
      options.push([name, value]);
    } else if (SWITCHES.includes(name)) {
      options.push([name, ""]);
      if (rest) words.unshift(`-${rest}`);
    } else {
      throw new InputError(
        `curl's option ${
          quote(written)
        } cannot be honoured; take it out, or use loadgen's own flag`,
      );
    }
  }
  return options;
}

/** "Name:" removes a header, and "Name;" sends an empty one. */
function addHeaderLine(request: ListedRequest, line: string): void {
  const [, name, mark, value] = /^([^:;]+)([:;])[ \t]*(.*)$/s.exec(line) ?? [];
  if (line.startsWith(":") || (name && STALE_HEADER.test(name))) return;
  if (!name) throw new InputError("--header: expected 'Name: value'");
  addHeader(request, name, value);
  if (mark === ":" && value === "") request.headers![name] = null;
}

function dataOf(option: string, value: string, files: string[]): Uint8Array {
  if (option === "data-urlencode") {
    const at = value.indexOf("=");
    if (at < 0 && value.includes("@")) {
      throw new InputError("--data-urlencode with a file cannot be honoured");
    }
    const encoded = encodeURIComponent(value.slice(at + 1).toWellFormed()).replace(
      /%7B%7B(.*?)%7D%7D/g,
      (_, name) => `{{${decodeURIComponent(name)}}}`,
    );
    return utf8((at > 0 ? value.slice(0, at + 1) : "") + encoded);
  }
  if (option === "data-raw" || !value.startsWith("@")) return utf8(value);
  files.push(value.slice(1));
  const bytes = readBytes(value.slice(1), MAX_FILE_BYTES);
  return option === "data-binary" || option === "json"
    ? bytes
    : bytes.filter((byte) => byte !== 10 && byte !== 13);
}
