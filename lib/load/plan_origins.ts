// Decides where the connections of a run go. Each name is looked up once, before any load.
import { InputError, messageOf, quote } from "../base/input_error.ts";
import { checkList, checkObject, checkText } from "../base/shape.ts";
import { ipAddress, loadSystemResolver, portOf, type Resolver } from "../net/dns.ts";
import type { Route, TlsOptions } from "../net/socket.ts";
import { tlsRoute } from "../net/tls_options.ts";
import type { Scenario } from "./options.ts";

/** One origin's routes, but for the settings that each worker adds. */
export interface PlannedOrigin extends Pick<Route, "port" | "tls"> {
  addresses: string[];
}

export interface OriginSettings {
  tls: TlsOptions;
  resolve: Record<string, string[]>;
  unixSocket: string | null;
  resolver?: Resolver;
}

/** Checks a table of fixed addresses, and spells its keys as URLs do. */
export function readResolveTable(
  table: NonNullable<Scenario["resolve"]>,
): Record<string, string[]> {
  checkObject(table);
  return Object.fromEntries(
    Object.entries(table).map(([key, value]) => {
      const [, host, port] = /^(\[[^\]]+\]|[^:/@?#]+)(?::(\d+))?$/.exec(key) ?? [];
      const url = host ? URL.parse(`http://${key}`) : null;
      if (!url) throw new InputError(`expected HOST or HOST:PORT, got ${quote(key)}`);
      const addresses = checkList(typeof value === "string" ? [value] : value).map((text) => {
        const address = ipAddress(checkText(text).trim());
        if (address === null) throw new InputError(`${quote(text)} is not an IP address`);
        return address;
      });
      if (addresses.length === 0) throw new InputError(`${quote(key)} has no address`);
      return [port ? `${url.hostname}:${Number(port)}` : url.hostname, addresses];
    }),
  );
}

/** Also gives the time that each lookup took. */
export async function planOrigins(
  origins: readonly string[],
  settings: OriginSettings,
): Promise<{ origins: PlannedOrigin[]; dnsMs: number[] }> {
  const fixed = new Map(Object.entries(settings.resolve));
  const lookups = new Map<string, Promise<string[]>>();
  const dnsMs: number[] = [];

  const lookUp = async (hostname: string): Promise<string[]> => {
    const resolver = settings.resolver ?? await loadSystemResolver();
    const startedAt = performance.now();
    try {
      const addresses = await resolver(hostname);
      if (addresses.length === 0) throw new Error("it has no address");
      dnsMs.push(performance.now() - startedAt);
      return addresses;
    } catch (error) {
      throw new InputError(`cannot resolve the host ${quote(hostname)}: ${messageOf(error)}`);
    }
  };

  const planned = await Promise.all(origins.map(async (origin): Promise<PlannedOrigin> => {
    const url = new URL(origin);
    const { hostname } = url;
    const literal = ipAddress(hostname);
    const tls = url.protocol === "https:"
      ? await tlsRoute(settings.tls, literal ?? hostname)
      : null;
    if (settings.unixSocket !== null) return { addresses: [settings.unixSocket], port: null, tls };
    const port = portOf(url);
    const known = fixed.get(`${hostname}:${port}`) ?? fixed.get(hostname) ?? (literal && [literal]);
    if (known) return { addresses: known, port, tls };
    if (!lookups.has(hostname)) lookups.set(hostname, lookUp(hostname));
    return { addresses: await lookups.get(hostname)!, port, tls };
  }));
  return { origins: planned, dnsMs };
}
