// What the requests of one client share: defaults, the pool, the DNS cache and a timer.
import { InputError, within } from "../base/input_error.ts";
import { checkFunction, checkInteger } from "../base/shape.ts";
import { parseDuration } from "../base/units.ts";
import { DnsCache } from "../net/dns_cache.ts";
import { Pool } from "../net/pool.ts";
import { Failure } from "../wire/failure.ts";
import { Call, type CallListener, CANCELLED } from "./call.ts";
import { type Destination, Dialers } from "./dialers.ts";
import { proxiesFromEnvironment, type ProxyChooser } from "./env_proxy.ts";
import type { ClientOptions, RequestOptions } from "./options.ts";
import type { Reply } from "./reply.ts";
import { applyOptions, DEFAULT_SETTINGS, type Settings } from "./settings.ts";
import { Watchdog } from "./watchdog.ts";

const CLIENT_OPTIONS = ["maxPerHost", "idleTimeout", "dnsTtl", "resolver"];

export class Agent {
  readonly defaults: Settings;
  readonly pool: Pool;
  readonly dialers: Dialers;
  readonly watchdog = new Watchdog();
  /** Read when a request first needs it, and again after it is set to null. */
  environment: ProxyChooser | null = null;

  readonly #calls = new Set<Call>();
  #closed = false;

  constructor(options: ClientOptions) {
    this.defaults = applyOptions(DEFAULT_SETTINGS, options, CLIENT_OPTIONS);
    const { maxPerHost = 4, idleTimeout = 3000, dnsTtl = 60_000, resolver } = options;
    this.pool = new Pool(
      within("maxPerHost", () => checkInteger(maxPerHost, 1, 1_000_000)),
      within("idleTimeout", () => parseDuration(idleTimeout)),
    );
    const ttlMs = within("dnsTtl", () => parseDuration(dnsTtl));
    this.dialers = new Dialers(
      new DnsCache(ttlMs, resolver && within("resolver", () => checkFunction(resolver))),
    );
  }

  /** Throws for a mistake in a request, before anything is queued. */
  prepare(url: string | URL, options?: RequestOptions, others?: readonly string[]): Settings {
    if (this.#closed) throw new InputError("the client is closed");
    if (typeof url !== "string" && !(url instanceof URL)) {
      throw new InputError("url: expected text or a URL");
    }
    return options === undefined ? this.defaults : applyOptions(this.defaults, options, others);
  }

  request(url: string | URL, options?: RequestOptions): Promise<Reply> {
    return new Promise((resolve, reject) =>
      this.call(this.prepare(url, options), { resolve, reject }).start(url)
    );
  }

  call(settings: Settings, listener: CallListener): Call {
    return new Call(this, settings, listener);
  }

  destinationOf(url: URL, { link, proxy: given }: Settings): Destination | Failure {
    const proxy = link.unixSocket !== null
      ? null
      : given === undefined
      ? (this.environment ??= proxiesFromEnvironment())(url)
      : given;
    if (proxy instanceof Failure) return proxy;
    return { url, proxy, link, key: proxy === null ? link.key : link.key + JSON.stringify(proxy) };
  }

  enter(call: Call): void {
    this.#calls.add(call);
  }

  leave(call: Call): void {
    this.#calls.delete(call);
  }

  close(): void {
    this.#closed = true;
    // The last first, so that no queued request is given a connection that an earlier one frees.
    for (const call of [...this.#calls].reverse()) call.abort(CANCELLED);
    this.pool.closeIdle();
  }
}
