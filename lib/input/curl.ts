// The request of a curl command, as a browser's "Copy as cURL" gives it.
import { InputError, quote } from "../base/input_error.ts";
import { concat, CR, latin1, LF, utf8 } from "../wire/bytes.ts";
import { readBytes } from "./input_file.ts";
import {
  addHeader,
  emptyList,
  hasHeader,
  type ListedRequest,
  MAX_BODY_BYTES,
  type RequestList,
  STALE_HEADER,
} from "./listed_request.ts";
import { shellWords } from "./shell_words.ts";
import { checkListedUrl, PLACEHOLDER } from "./url_list.ts";

const MAX_OPTIONS = 10_000;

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

  const data = options.filter(([name]) => DATA.includes(name));
  const body = joinData(data, has("json") ? "" : "&", list.files);
  if (data.length > 0 && has("get")) {
    request.url += (request.url.includes("?") ? "&" : "?") + new TextDecoder().decode(body);
  } else if (data.length > 0) {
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
  const add = (name: string, value: string): void => {
    if (options.push([name, value]) > MAX_OPTIONS) {
      throw new InputError("the command is over the limit of 10,000 options");
    }
  };
  let next = 0;
  /** Returns whether the option took a value. `rest` is what follows it in its word. */
  const take = (written: string, name: string, rest: string): boolean => {
    if (!WITH_VALUE.includes(name) && !SWITCHES.includes(name)) {
      throw new InputError(
        `curl's option ${
          quote(written)
        } cannot be honoured; take it out, or use loadgen's own flag`,
      );
    }
    const value = WITH_VALUE.includes(name) ? rest || words[next++] : "";
    if (value === undefined) throw new InputError(`${written} needs a value`);
    add(name, value);
    return WITH_VALUE.includes(name);
  };
  while (next < words.length) {
    const word = words[next++];
    if (!word.startsWith("-")) add("url", word);
    else if (word.startsWith("--") || word === "-") take(word.split("=", 1)[0], word.slice(2), "");
    else {
      for (let at = 1; at < word.length; at++) {
        if (take(`-${word[at]}`, SHORT[word[at]], word.slice(at + 1))) break;
      }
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

function joinData(data: [string, string][], separator: string, files: string[]): Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = -separator.length;
  for (const [option, value] of data) {
    const piece = dataOf(option, value, files);
    size += separator.length + piece.length;
    if (size > MAX_BODY_BYTES) throw new InputError("the body is over the limit of 256 MiB");
    pieces.push(utf8(separator), piece);
  }
  return concat(pieces.slice(1));
}

function dataOf(option: string, value: string, files: string[]): Uint8Array {
  if (option === "data-urlencode") {
    const at = value.indexOf("=");
    if (at < 0 && value.includes("@")) {
      throw new InputError("--data-urlencode with a file cannot be honoured");
    }
    const encoded = value.slice(at + 1).toWellFormed().split(PLACEHOLDER)
      .map((piece, i) => i % 2 === 0 ? encodeURIComponent(piece) : piece).join("");
    return utf8((at > 0 ? value.slice(0, at + 1) : "") + encoded);
  }
  if (option === "data-raw" || !value.startsWith("@")) return utf8(value);
  files.push(value.slice(1));
  const bytes = readBytes(value.slice(1), MAX_BODY_BYTES);
  return option === "data-binary" || option === "json" ? bytes : withoutLineEnds(bytes);
}

/** In place: `filter` gathers the bytes in a list, which for a large file fills the heap. */
function withoutLineEnds(bytes: Uint8Array): Uint8Array {
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] !== CR && bytes[at] !== LF) bytes[length++] = bytes[at];
  }
  return bytes.subarray(0, length);
}
