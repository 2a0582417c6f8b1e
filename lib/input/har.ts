// The requests of a browser's recording (HAR 1.2).
import { InputError, within } from "../base/input_error.ts";
import { checkList, checkObject, checkText } from "../base/shape.ts";
import { MIB, readText } from "./input_file.ts";
import {
  addHeader,
  addRequest,
  decodeBase64,
  emptyList,
  hasHeader,
  type ListedRequest,
  type RequestList,
  STALE_HEADER,
} from "./listed_request.ts";

const MAX_FILE_BYTES = 256 * MIB;

type Pair = { name: string; value?: string; fileName?: string };

interface HarEntry {
  startedDateTime?: string;
  time?: number;
  _fromCache?: string;
  request: {
    method: string;
    url: string;
    headers?: Pair[];
    bodySize?: number;
    postData?: { mimeType?: string; text?: string; encoding?: string; params?: Pair[] } | null;
  };
}

export interface HarOptions {
  /** Host names, each with its subdomains, or with a port. None means all. */
  hosts: readonly string[];
  /** Whether to wait between requests as the browser did. */
  think: boolean;
}

export function readHar(path: string, { hosts, think }: HarOptions): RequestList {
  const list = emptyList();
  const leftOut = new Map<string, number>();
  let lastEnd = NaN;
  for (const [index, entry] of inOrderOfStart(entriesOf(path))) {
    const place = `${path}, entry ${index + 1}`;
    within(place, () => {
      checkObject(entry);
      within("request", () => checkObject(entry.request));
      const url = URL.parse(within("url", () => checkText(entry.request.url).trim()));
      if (url === null) throw new InputError("url: it is not valid");
      const reason = !/^https?:$/.test(url.protocol)
        ? url.protocol
        : entry._fromCache
        ? "the browser's cache"
        : matches(url, hosts)
        ? null
        : url.host;
      if (reason !== null) return void leftOut.set(reason, (leftOut.get(reason) ?? 0) + 1);

      const request = requestOf(entry.request);
      if (amountOf(entry.request.bodySize) > 0 && !request.body?.length) {
        list.notes.push(`${place}: its body was not recorded, so it is sent without one`);
      }
      const start = startOf(entry);
      if (think && Number.isNaN(start)) {
        throw new InputError("startedDateTime: think times need a date here");
      }
      if (think && start > lastEnd) request.before = start - lastEnd;
      lastEnd = Math.max(lastEnd || 0, start + amountOf(entry.time));
      addRequest(list, request, place);
    });
  }
  const others = [...leftOut].map(([reason, count]) => `${reason} (${count})`).join(", ");
  if (list.requests.length === 0) {
    throw new InputError(`${path} has no requests to send${others && `; left out: ${others}`}`);
  }
  if (others) list.notes.push(`left out: ${others}`);
  return list;
}

function entriesOf(path: string): readonly HarEntry[] {
  const text = readText(path, MAX_FILE_BYTES);
  let entries: HarEntry[] | undefined;
  try {
    entries = JSON.parse(text)?.log?.entries;
  } catch (error) {
    // The parser's own message would quote the file, which holds cookies.
    const line = /\(line (\d+)/.exec(String(error))?.[1];
    throw new InputError(
      `${path}${line ? `, line ${line}` : ""}: it is not valid JSON; was it saved whole?`,
    );
  }
  if (!Array.isArray(entries)) {
    throw new InputError(`${path} is not a HAR file: it has no log.entries`);
  }
  return entries;
}

function inOrderOfStart(entries: readonly HarEntry[]): [number, HarEntry][] {
  const starts = entries.map(startOf);
  return starts.some(Number.isNaN)
    ? [...entries.entries()]
    : [...entries.entries()].sort(([a], [b]) => starts[a] - starts[b]);
}

function startOf(entry: HarEntry | null): number {
  return typeof entry?.startedDateTime === "string" ? Date.parse(entry.startedDateTime) : NaN;
}

/** A size or a time. Recorders write -1, null or nothing for one that they do not know. */
function amountOf(value: unknown): number {
  return typeof value === "object" ? 0 : Math.max(0, Number(value)) || 0;
}

function matches({ host, hostname }: URL, hosts: readonly string[]): boolean {
  return hosts.length === 0 ||
    hosts.map((each) => each.toLowerCase()).some((each) =>
      host === each || `.${hostname}`.endsWith(`.${each}`)
    );
}

function requestOf({ method, url, headers = [], postData }: HarEntry["request"]): ListedRequest {
  const request: ListedRequest = {
    method: within("method", () => checkText(method).trim()),
    url: url.trim(),
  };
  const cookies: string[] = [];
  within("headers", () => {
    for (const header of checkList(headers)) {
      checkObject(header);
      const [name, value] = [checkText(header.name).trim(), checkText(header.value)];
      // HTTP/2 sends each cookie as a field of its own, where HTTP/1.1 allows one.
      if (/^cookie$/i.test(name)) cookies.push(value);
      else if (!STALE_HEADER.test(name) && !/^host$/i.test(name)) addHeader(request, name, value);
    }
  });
  if (cookies.length > 0) addHeader(request, "Cookie", cookies.join("; "));
  if (!postData) return request;

  request.body = within("postData", () => {
    checkObject(postData);
    within("mimeType", () => checkText(postData.mimeType ?? ""));
    return bodyOf(postData);
  });
  if (postData.mimeType && !hasHeader(request, "content-type")) {
    addHeader(request, "Content-Type", postData.mimeType);
  }
  return request;
}

function bodyOf(
  { text, encoding, mimeType = "", params }: NonNullable<HarEntry["request"]["postData"]>,
): string | Uint8Array {
  if (text && encoding === "base64") {
    try {
      return decodeBase64(checkText(text));
    } catch {
      throw new InputError("expected base64");
    }
  }
  if (text || !params || checkList(params).length === 0) return checkText(text ?? "");
  if (!/urlencoded/i.test(mimeType)) {
    throw new InputError("the browser did not record this upload's content");
  }
  const pairs = params.map((param) =>
    within("params", () => {
      checkObject(param);
      return [checkText(param.name), checkText(param.value ?? "")];
    })
  );
  return new URLSearchParams(pairs).toString();
}
