// What every reader of requests yields.
import { InputError } from "../base/input_error.ts";

/** A reader stops here, since a file within its size limit may hold more than fits in memory. */
export const MAX_LISTED_REQUESTS = 1_000_000;
export const MAX_BODY_BYTES = 256 * 1024 * 1024;

export interface ListedRequest {
  url: string;
  method?: string;
  headers?: Record<string, string[] | null>;
  body?: string | Uint8Array;
  /** Milliseconds to wait first. */
  before?: number;
  /** False if "{{" in it is only text. */
  templates?: boolean;
}

export interface RequestList {
  requests: ListedRequest[];
  /** Where each came from, for messages. */
  places: string[];
  /** What the user should be told, such as what was left out. */
  notes: string[];
  /** Other files that were read. */
  files: string[];
}

export function emptyList(): RequestList {
  return { requests: [], places: [], notes: [], files: [] };
}

export function addRequest(list: RequestList, request: ListedRequest, place: string): void {
  if (list.requests.length === MAX_LISTED_REQUESTS) {
    throw new InputError("the list is over the limit of 1,000,000 requests");
  }
  list.requests.push(request);
  list.places.push(place);
}

/** These describe the connection or the body that was recorded, not the ones that will be used. */
export const STALE_HEADER =
  /^(:|(content-length|transfer-encoding|connection|keep-alive|proxy-connection|te|upgrade|expect)$)/i;

export function addHeader(request: ListedRequest, name: string, value: string): void {
  const headers = request.headers ??= Object.create(null) as Record<string, string[] | null>;
  (headers[name] ??= []).push(value);
}

export function hasHeader({ headers = {} }: ListedRequest, name: string): boolean {
  return Object.keys(headers).some((each) => each.toLowerCase() === name.toLowerCase());
}

export function decodeBase64(text: string): Uint8Array {
  return Uint8Array.fromBase64(text);
}
