// Turns a request into bytes, and refuses what could not go on the wire safely.
import { InputError, quote } from "../base/input_error.ts";
import { shownUrlText } from "../base/secrets.ts";
import { checkObject, checkText } from "../base/shape.ts";
import { VERSION } from "../base/version.ts";
import { concat, EMPTY, latin1, utf8 } from "./bytes.ts";

/** Header fields by name. A list repeats the field; `null` leaves out one that is supplied. */
export type HeaderValues = Record<string, string | readonly string[] | null>;

export interface RequestParts {
  method: string;
  url: URL;
  headers: HeaderValues;
  body: Uint8Array | null;
  keepAlive: boolean;
}

/** A request that is ready to be written, any number of times. */
export interface WireRequest {
  /** The head, and the body too if it is small. */
  readonly bytes: Uint8Array;
  /** A large body, kept apart so that it is never copied. */
  readonly largeBody: Uint8Array;
  /** Whether the response has no body, whatever its headers say. */
  readonly bodiless: boolean;
  readonly idempotent: boolean;
  /** Whether the request says `Connection: close`. */
  readonly closes: boolean;
}

const INLINE_BODY_BYTES = 16 * 1024;
const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
// deno-lint-ignore no-control-regex
const CONTROL = /[\x00-\x08\x0a-\x1f\x7f]/;
const IDEMPOTENT = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS", "TRACE"];
const EXPECTS_BODY = ["POST", "PUT", "PATCH"];

/** Checks a method, and puts a standard one in upper case. */
export function parseMethod(method: string): string {
  if (!TOKEN.test(checkText(method))) throw new InputError(`${quote(method)} is not a method`);
  const upper = method.toUpperCase();
  return IDEMPOTENT.includes(upper) || EXPECTS_BODY.includes(upper) ? upper : method;
}

/** Reads an http or https URL. One without a scheme is http. */
export function parseHttpUrl(input: string | URL): URL {
  const text = input instanceof URL ? input.href : checkText(input).trim();
  const hasScheme = /^[a-z][a-z\d+.-]*:\/\//i.test(text);
  // URL would drop line breaks in silence, and take "/path" or "http:/x" for a host name.
  const malformed = /[\r\n\t]/.test(text) || (!hasScheme && /^([/.\\]|https?:?\/)/i.test(text));
  const url = malformed ? null : URL.parse(hasScheme ? text : `http://${text}`);
  if (url === null || url.port === "0") {
    throw new InputError(`${quote(shownUrlText(text))} is not a valid URL`);
  }
  if (url.protocol !== "http:" && url.protocol !== "https:") {
    throw new InputError(`${quote(shownUrlText(text))} is not an http or https URL`);
  }
  return url;
}

/** Checks the fields, and lists them with lists spread out. Messages never show a value. */
export function listHeaders(headers: HeaderValues): [name: string, value: string | null][] {
  checkObject(headers);
  if (Symbol.iterator in headers) throw new InputError("expected a plain object of headers");
  const fields: [string, string | null][] = [];
  for (const [name, values] of Object.entries(headers)) {
    if (!TOKEN.test(name)) {
      const shown = name.replace(/([^\w-]).+/s, "$1…");
      throw new InputError(`${quote(shown)} is not a header name`);
    }
    for (const value of Array.isArray(values) ? values : [values]) {
      if (value !== null && typeof value !== "string") {
        throw new InputError(`the value of ${name} must be text, a list of text, or null`);
      }
      if (value !== null && CONTROL.test(value)) {
        throw new InputError(`the value of ${name} has a line break or other control character`);
      }
      fields.push([name, value]);
    }
  }
  return fields;
}

export function encodeRequest(request: RequestParts): WireRequest {
  const { url } = request;
  const method = parseMethod(request.method);
  const body = request.body ?? EMPTY;
  const supplied = suppliedHeaders(request, method);
  let hostLine: string | null = null;
  let lines = "";
  let closes = !request.keepAlive;

  for (const [name, value] of listHeaders(request.headers)) {
    const key = name.toLowerCase();
    supplied.delete(key);
    if (key === "host") {
      if (hostLine !== null) throw new InputError("Host is given twice");
      hostLine = value === null ? "" : `${name}: ${value}\r\n`;
    } else if (value !== null) {
      checkFraming(key, value, body.length);
      if (key === "connection" && /(^|,)\s*close\s*(,|$)/i.test(value)) closes = true;
      lines += `${name}: ${value}\r\n`;
    }
  }

  hostLine ??= `Host: ${url.host}\r\n`;
  for (const line of supplied.values()) lines += `${line}\r\n`;
  const head = utf8(`${method} ${url.pathname}${url.search} HTTP/1.1\r\n${hostLine}${lines}\r\n`);
  const inline = body.length <= INLINE_BODY_BYTES;
  return {
    bytes: inline && body.length > 0 ? concat([head, body]) : head,
    largeBody: inline ? EMPTY : body,
    bodiless: method === "HEAD",
    idempotent: IDEMPOTENT.includes(method),
    closes,
  };
}

/** The lines that are sent unless the caller names the field, by lower-case name. */
function suppliedHeaders(request: RequestParts, method: string): Map<string, string> {
  const { url, body } = request;
  const lines = new Map([["user-agent", `User-Agent: loadgen/${VERSION}`]]);
  if (url.username || url.password) {
    lines.set("authorization", `Authorization: ${basicCredentials(url)}`);
  }
  if (body !== null || EXPECTS_BODY.includes(method)) {
    lines.set("content-length", `Content-Length: ${body?.length ?? 0}`);
  }
  if (!request.keepAlive) lines.set("connection", "Connection: close");
  return lines;
}

/** A server that is told the wrong length reads the rest of a body as another request. */
function checkFraming(key: string, value: string, bodyLength: number): void {
  if (key === "content-length" && value.trim() !== String(bodyLength)) {
    throw new InputError(`Content-Length is ${quote(value)}, but the body has ${bodyLength} bytes`);
  }
  if (key === "transfer-encoding") {
    throw new InputError("Transfer-Encoding cannot be set: the body is sent with its length");
  }
}

/** The value of an Authorization field for the user name and password of a URL (RFC 7617). */
export function basicCredentials(url: URL): string {
  const bytes = utf8(`${url.username}:${url.password}`);
  const decoded = latin1(bytes, 0, bytes.length)
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return `Basic ${btoa(decoded)}`;
}
