// Checks a run's request list, and turns it into bytes once.
import { InputError, within } from "../base/input_error.ts";
import { shownHeaderValue, shownPath } from "../base/secrets.ts";
import { checkList, checkObject, checkText } from "../base/shape.ts";
import type { PlanRecord } from "../metrics/result.ts";
import { forwarding, type ProxyServer } from "../net/proxy.ts";
import { utf8 } from "../wire/bytes.ts";
import { parseHttpUrl } from "../wire/http_url.ts";
import {
  encodeRequest,
  listHeaders,
  parseMethod,
  type RequestParts,
  type WireRequest,
} from "../wire/request_encoder.ts";
import type { Label, RequestEntry, Scenario } from "./options.ts";

/** Requests with further names share one row. */
export const MAX_NAMES = 100;
export const MAX_BODY_BYTES = 256 * 1024 * 1024;
const OTHER_NAMES = "(other)";
const MAX_NAME_LENGTH = 200;

export interface PlannedRequest {
  readonly wire: WireRequest;
  /** Indexes into the plan's origins and names. */
  readonly origin: number;
  readonly name: number;
}

export interface RequestPlan {
  requests: PlannedRequest[];
  origins: string[];
  names: string[];
  records: PlanRecord["requests"];
}

interface ConnectionUse {
  keepAlive: boolean;
  proxy: ProxyServer | null;
}

export function planRequests(
  list: Scenario["requests"],
  connections: ConnectionUse,
  label: Label,
): RequestPlan {
  within(label("requests"), () => {
    if (checkList(list).length === 0) throw new InputError("expected at least one URL");
  });
  const bodies = new Map<string | Uint8Array, Uint8Array>();
  const entries = list.map((item, index) => {
    const place = (field: string): string => label(`requests[${index}]${field}`);
    const entry = typeof item === "string" || item instanceof URL ? { url: item } : item;
    return readEntry(entry, { ...connections, place, bodies });
  });

  const manyOrigins = entries.some((each) => each.url.origin !== entries[0].url.origin);
  const manySchemes = entries.some((each) => each.url.protocol !== entries[0].url.protocol);
  const manyMethods = entries.some((each) => each.method !== entries[0].method);
  const origins = new Map<string, number>();
  const names = new Map<string, number>();
  const requests: PlannedRequest[] = [];
  const records: PlanRecord["requests"] = [];
  for (const { url, method, headers, body, wire, name: given } of entries) {
    // A default name says no more than is needed to tell the requests apart.
    const host = manySchemes ? url.origin : manyOrigins ? url.host : "";
    const wanted = given ??
      `${manyMethods ? `${method} ` : ""}${host}${shownPath(url)}`.slice(0, MAX_NAME_LENGTH);
    const name = names.has(wanted) || names.size < MAX_NAMES ? wanted : OTHER_NAMES;
    requests.push({ wire, origin: indexIn(origins, url.origin), name: indexIn(names, name) });
    if (records.length === MAX_NAMES) continue;
    records.push({
      name,
      method,
      url: url.origin + shownPath(url),
      headers: headers.map((
        [key, value],
      ) => [key, value && shownHeaderValue(key, value)]),
      bodyBytes: body?.length ?? null,
    });
  }
  return { requests, origins: [...origins.keys()], names: [...names.keys()], records };
}

interface EntryContext extends ConnectionUse {
  place: (field: string) => string;
  /** The bodies read so far, so that one given to many requests is held once. */
  bodies: Map<string | Uint8Array, Uint8Array>;
}

function readEntry(
  entry: RequestEntry,
  { keepAlive, proxy, place, bodies }: EntryContext,
): RequestParts & { wire: WireRequest; name: string | undefined } {
  within(place(""), () => checkObject(entry, ["url", "method", "headers", "body", "name"]));
  const { body: given, name } = entry;
  if (given !== undefined && !bodies.has(given)) {
    bodies.set(given, within(place(".body"), () => sharedBody(given)));
  }
  const body = given === undefined ? null : bodies.get(given)!;
  const url = within(place(".url"), () => parseHttpUrl(entry.url));
  const parts: RequestParts = {
    url,
    method: within(place(".method"), () => parseMethod(entry.method ?? (body ? "POST" : "GET"))),
    headers: within(place(".headers"), () => listHeaders(entry.headers ?? {})),
    body,
    keepAlive,
    forwarded: forwarding(url, proxy),
  };
  within(place(".name"), () => {
    if (name !== undefined && (checkText(name) === "" || name.length > MAX_NAME_LENGTH)) {
      throw new InputError(`expected 1 to ${MAX_NAME_LENGTH} characters`);
    }
  });
  return { ...parts, name, wire: within(place(".headers"), () => encodeRequest(parts)) };
}

/** A copy in shared memory, so that each worker does not get a copy of its own. */
function sharedBody(body: string | Uint8Array): Uint8Array {
  const bytes = typeof body === "string" ? utf8(body) : body;
  if (!(bytes instanceof Uint8Array)) throw new InputError("expected text or a Uint8Array");
  if (bytes.length > MAX_BODY_BYTES) throw new InputError("the body is over the limit of 256 MiB");
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
  shared.set(bytes);
  return shared;
}

function indexIn(indexes: Map<string, number>, key: string): number {
  if (!indexes.has(key)) indexes.set(key, indexes.size);
  return indexes.get(key)!;
}
