// Helpers for the tests of the client library.
import assert from "node:assert/strict";
import { pem } from "./fixtures.ts";
import "./no_proxy.ts";

/** A test that also fails if it leaves a socket, a file or a timer behind. */
export function tidyTest(name, fn) {
  Deno.test({ name, fn, sanitizeOps: true, sanitizeResources: true });
}

export function assertFailed(reply, status, code) {
  assert.deepEqual(
    [reply.status, reply.error?.code, reply.ok],
    [status, code, false],
    reply.reason,
  );
}

export const TRUST = { tls: { ca: pem("ca.pem") } };

/** Server options and request options, by scheme. */
export const SCHEMES = { http: [{}, {}], https: [{ certificate: "server" }, TRUST] };

export const redirect = (status, location, more = "") =>
  `HTTP/1.1 ${status} Moved\r\nLocation: ${location}\r\n${more}Content-Length: 5\r\n\r\nmoved`;

export const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";
