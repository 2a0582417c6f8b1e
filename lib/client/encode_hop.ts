// The bytes of a hop, with the headers that follow from its settings.
import { forwarding, type ProxyServer } from "../net/proxy.ts";
import {
  encodeRequest,
  type HeaderField,
  listHeaders,
  type WireRequest,
} from "../wire/request_encoder.ts";
import type { Hop } from "./hop.ts";
import type { Settings } from "./settings.ts";

export function encodeHop(hop: Hop, settings: Settings, proxy: ProxyServer | null): WireRequest {
  const { url, method, body } = hop;
  let { headers } = hop;
  if (body?.type) headers = withDefault(headers, "Content-Type", body.type);
  if (settings.decompress) headers = withDefault(headers, "Accept-Encoding", "gzip, deflate, br");
  const cookies = settings.cookieJar?.getCookieHeader(url);
  if (cookies) headers = withCookies(headers, cookies);
  return encodeRequest({
    method,
    url,
    headers,
    body: body === null ? null : typeof body.content === "function" ? "chunked" : body.content,
    keepAlive: settings.persistent !== false,
    asks: { trailers: true, keepAlive: settings.http10KeepAlive },
    forwarded: forwarding(url, proxy),
  });
}

function withDefault(
  headers: readonly HeaderField[],
  name: string,
  value: string,
): readonly HeaderField[] {
  const key = name.toLowerCase();
  return headers.some(([each]) => each.toLowerCase() === key)
    ? headers
    : [...headers, [name, value]];
}

/** RFC 6265 §5.4 allows one Cookie field, so the caller's own cookies join the jar's. */
function withCookies(headers: readonly HeaderField[], fromJar: string): readonly HeaderField[] {
  const isCookie = ([name]: HeaderField): boolean => name.toLowerCase() === "cookie";
  const own = headers.filter(isCookie).map(([, value]) => value);
  if (own.includes(null)) return headers;
  return [
    ...headers.filter((field) => !isCookie(field)),
    ...listHeaders({ Cookie: [...own, fromJar].join("; ") }),
  ];
}
