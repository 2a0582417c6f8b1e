// Remembers a resolver's answers for a time.
import { onAbort } from "../base/abort.ts";
import { BoundedMap } from "../base/bounded_map.ts";
import { messageOf } from "../base/input_error.ts";
import { denialIn } from "../base/permissions.ts";
import { Failure } from "../wire/failure.ts";
import { loadSystemResolver, type Resolver } from "./dns.ts";

const MAX_NAMES = 1000;

export interface DnsAnswer {
  /** The same list for as long as the answer is remembered. */
  addresses: readonly string[];
  /** The time that was spent waiting for it. */
  ms: number;
  /** False for the caller that caused the lookup. */
  reused: boolean;
}

export class DnsCache {
  readonly #entries = new BoundedMap<string, { addresses: Promise<string[]>; expiresAt: number }>(
    MAX_NAMES,
  );
  readonly #ttlMs: number;
  #resolver: Resolver | undefined;

  constructor(ttlMs: number, resolver?: Resolver) {
    this.#ttlMs = ttlMs;
    this.#resolver = resolver;
  }

  /** Rejects with a Failure, which is not remembered. Nor is a lookup that `signal` gives up on. */
  async lookUp(hostname: string, signal?: AbortSignal): Promise<DnsAnswer> {
    const resolver = this.#resolver ??= await loadSystemResolver();
    const startedAt = performance.now();
    let entry = this.#entries.get(hostname);
    const reused = entry !== undefined && startedAt < entry.expiresAt;
    if (!entry || !reused) {
      entry = { addresses: ask(resolver, hostname), expiresAt: startedAt + this.#ttlMs };
      this.#entries.set(hostname, entry);
    }
    const stopListening = signal && onAbort(signal, () => entry.expiresAt = 0);
    try {
      return { addresses: await entry.addresses, ms: performance.now() - startedAt, reused };
    } catch (failure) {
      entry.expiresAt = 0;
      throw failure;
    } finally {
      stopListening?.();
    }
  }
}

async function ask(resolver: Resolver, hostname: string): Promise<string[]> {
  try {
    const addresses = await resolver(hostname);
    if (addresses.length === 0) throw new Error("it has no address");
    return addresses;
  } catch (error) {
    if (denialIn(messageOf(error))) throw error;
    throw new Failure("dns", `cannot resolve the host ${hostname}: ${messageOf(error)}`);
  }
}
