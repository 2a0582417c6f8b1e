// What a caller can ask of a run.
import type { Duration } from "../base/units.ts";
import type { TlsOptions } from "../net/socket.ts";
import type { HeaderValues } from "../wire/request_encoder.ts";

/** One request of a run's list. */
export interface RequestEntry {
  /** An http or https URL. Credentials in it become Basic authorization. */
  url: string | URL;
  /** Default GET, or POST when there is a body. */
  method?: string;
  /** Host, User-Agent and Content-Length are supplied unless named here. */
  headers?: HeaderValues;
  /** Text is sent as UTF-8. */
  body?: string | Uint8Array;
  /** Its row in the result, and its name in thresholds. By default, made from the URL. */
  name?: string;
}

/** A linear ramp from the level before. */
export interface Stage {
  /** How long the ramp takes. */
  duration: Duration;
  /** The level at its end: a rate if the run has a `rate`, else a number of users. */
  target: number | string;
}

/** A load test, as plain data. */
export interface Scenario {
  /** The requests to send, in turn. */
  requests: readonly (string | URL | RequestEntry)[];
  /**
   * Concurrent users, each with its own connection to each host. Default 50. With `stages`, the
   * number to start from (default 0). With `rate`, the most that may be opened (default 1,000).
   */
  users?: number;
  /** When to stop. Default 10 s, unless `totalRequests` or `stages` is given. */
  duration?: Duration;
  /** Stop after exactly this many requests. */
  totalRequests?: number;
  /** Arrivals per second, whatever the server does: `100`, `"10k"` or `"600/m"`. */
  rate?: number | string;
  /** How arrivals are spaced under a `rate`. Default even. */
  arrival?: "even" | "poisson";
  /** Ramps, one after the other. They set the length of the run. */
  stages?: readonly Stage[];
  /** Worker threads. By default fitted to the cores and the load; never more than `users`. */
  workers?: number;
  /** The limit on each request, from its start to its last byte. Default 30 s. */
  timeout?: Duration;
  /** How long to wait for requests in flight when the time is up. Default 5 s. */
  grace?: Duration;
  /** A lead-in before the run, left out of the result. Default none. */
  warmup?: Duration;
  /** False opens a connection for each request. Default true. */
  keepAlive?: boolean;
  /** Requests in flight on each connection. Default 1. */
  pipeline?: number;
  /** For https URLs. Certificates are verified by default. */
  tls?: TlsOptions;
  /** An http, socks4a or socks5 proxy URL. Default none: the environment is not read. */
  proxy?: string | URL | null;
  /** Addresses to use in place of DNS, by `"host:port"` or `"host"`. */
  resolve?: Record<string, string | readonly string[]>;
  /** Connect to this unix socket, whatever the URL's host. */
  unixSocket?: string;
  /** Makes Poisson arrivals repeatable. By default random, and recorded in the result. */
  seed?: number;
  /** Conditions such as `"p99<50ms"`. The result holds the verdicts. */
  thresholds?: readonly string[];
}

/** Names a field of a Scenario in messages; the command line names its flag instead. */
export type Label = (field: string) => string;
