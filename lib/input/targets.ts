// A list of requests: bare URLs, vegeta's text or JSON Lines form, or a web server's access log.
import { InputError, quote, within } from "../base/input_error.ts";
import { checkList, checkObject, checkText } from "../base/shape.ts";
import { parseHttpUrl } from "../wire/http_url.ts";
import { MIB, readBytes, readText } from "./input_file.ts";
import {
  addHeader,
  addRequest,
  decodeBase64,
  emptyList,
  type ListedRequest,
  type RequestList,
  STALE_HEADER,
} from "./listed_request.ts";
import { checkListedUrl, forEachLine, parseUrlList } from "./url_list.ts";

const MAX_FILE_BYTES = 256 * MIB;
const REQUEST_LINE = /^([A-Z][A-Z-]*)\s+(\S.*)$/;
const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+)\s*:\s*(.*)$/;
/** The common and combined formats: a date in brackets, then the request line in quotes. */
const LOG_LINE = /\[\d[^\]]{10,40}\] "((?:[^"\\]|\\.)*)" \d{3} /;

/** `baseUrl` goes before paths, which an access log has in place of URLs. */
export function readTargets(path: string, baseUrl: string | undefined): RequestList {
  const name = path === "-" ? "standard input" : path;
  const text = readText(path, MAX_FILE_BYTES);
  const first = /^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? "";
  const base = baseUrl === undefined
    ? null
    : parseHttpUrl(baseUrl).href.replace(/[?#].*/s, "").replace(/\/$/, "");
  const resolve = (target: string): string => {
    if (!target.startsWith("/")) return checkListedUrl(target);
    if (base === null) throw new InputError("a path needs --base-url to say which server it is on");
    return checkListedUrl(base + target);
  };

  const list = emptyList();
  const add = (request: ListedRequest, line: number): void =>
    addRequest(list, request, `${name}, line ${line}`);
  if (first.startsWith("{")) {
    forEachLine(text, name, Infinity, (line, number) => add(fromJson(line, resolve), number));
  } else if (LOG_LINE.test(text.slice(0, 64 * 1024))) readAccessLog(text, name, resolve, add, list);
  else if (/^[ \t]*[A-Z][A-Z-]*[ \t]+(\/|https?:)/m.test(text)) {
    readVegetaText(text, path, name, resolve, add, list);
  } else parseUrlList(text, name, (target, line) => add({ url: resolve(target) }, line));
  if (list.requests.length === 0) throw new InputError(`${name} has no requests`);
  return list;
}

type Resolve = (target: string) => string;
type Add = (request: ListedRequest, line: number) => void;

function fromJson(line: string, resolve: Resolve): ListedRequest {
  let target: {
    method?: string;
    url: string;
    header?: Record<string, string | string[]> | null;
    body?: string | null;
  };
  try {
    target = JSON.parse(line);
  } catch {
    throw new InputError("it is not a JSON object on one line");
  }
  checkObject(target, ["method", "url", "header", "body"]);
  const request: ListedRequest = {
    url: within("url", () => resolve(checkText(target.url))),
    method: target.method,
  };
  within("header", () => {
    checkObject(target.header ?? {});
    for (const [name, values] of Object.entries(target.header ?? {})) {
      if (STALE_HEADER.test(name) && !/^connection$/i.test(name)) continue;
      for (const value of checkList(typeof values === "string" ? [values] : values)) {
        addHeader(request, name, checkText(value));
      }
    }
  });
  try {
    if (target.body) request.body = decodeBase64(checkText(target.body));
  } catch {
    throw new InputError("body: expected base64");
  }
  return request;
}

function readVegetaText(
  text: string,
  path: string,
  name: string,
  resolve: Resolve,
  add: Add,
  list: RequestList,
): void {
  const bodies = new Map<string, Uint8Array>();
  let current: ListedRequest | null = null;
  forEachLine(text, name, 64 * 1024, (line, number) => {
    const [, method, target] = REQUEST_LINE.exec(line) ?? [];
    const [, header, value] = HEADER_LINE.exec(line) ?? [];
    if (/^https?:\/\/|^[\w.-]+:\d+\//i.test(line)) {
      add(current = { url: resolve(line) }, number);
    } else if (method && !header) {
      add(current = { method, url: resolve(target) }, number);
    } else if (current === null || (!header && !line.startsWith("@"))) {
      throw new InputError(
        "expected METHOD URL, then any Name: value lines, then at most one @file",
      );
    } else if (current.body !== undefined) {
      throw new InputError("the @file line must be the last of its request");
    } else if (header) {
      addHeader(current, header, value);
    } else {
      const file = findBody(line.slice(1).trim(), path);
      if (!bodies.has(file)) bodies.set(file, readBytes(file, MAX_FILE_BYTES));
      current.body = bodies.get(file);
    }
  });
  list.files.push(...bodies.keys());
}

/** In the working directory, as for vegeta, or else beside the list. */
function findBody(file: string, listPath: string): string {
  const beside = listPath.replace(/[^/\\]*$/, "") + file;
  for (const candidate of [file, beside]) {
    try {
      Deno.statSync(candidate);
      return candidate;
    } catch {
      // The next place may have it.
    }
  }
  throw new InputError(`there is no file ${quote(file)}, here or beside the list`);
}

/** A log holds no bodies, and to replay a change blindly could do harm, so only reads are taken. */
function readAccessLog(
  text: string,
  name: string,
  resolve: Resolve,
  add: Add,
  list: RequestList,
): void {
  let skipped = 0;
  forEachLine(text, name, Infinity, (line, number) => {
    const [, request = ""] = LOG_LINE.exec(line.slice(0, 64 * 1024)) ?? [];
    const [, method, target] = /^(GET|HEAD) (\/\S*) HTTP\/[\d.]+$/.exec(request) ?? [];
    // Both servers write a byte that is not plain ASCII as \xHH.
    if (method) {
      add({
        method,
        templates: false,
        url: resolve(target.replace(/\\x([\da-f]{2})/gi, "%$1").replace(/\\(["\\])/g, "$1")),
      }, number);
    } else skipped++;
  });
  if (skipped > 0) {
    list.notes.push(`${name}: left out ${skipped} lines that are not a GET or HEAD of a path`);
  }
}
