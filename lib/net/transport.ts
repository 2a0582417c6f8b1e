// Chooses between Deno's sockets and Node's. Node's are loaded only when chosen.
import { Failure } from "../wire/failure.ts";
import { dialDeno } from "./deno_transport.ts";
import type { Dial, Route } from "./socket.ts";

/**
 * Deno's sockets slow down as more are ready at once in one thread, and each needs a read buffer of
 * its own. Past this many, Node's are faster and smaller.
 */
const MANY_CONNECTIONS = 2000;

/** The way to reach routes like this one, for a thread with up to `connections` open. */
export async function chooseDial(
  route: Pick<Route, "port" | "tls">,
  connections: number,
): Promise<Dial> {
  const { tls, port } = route;
  // Deno.startTls always verifies, takes no client certificate, and works on TCP alone.
  const beyondDeno = tls !== null && (tls.insecure || tls.cert !== undefined || port === null);
  if (beyondDeno || connections > MANY_CONNECTIONS) return await loadNodeDial(tls);
  return tls?.ca ? withSelfSignedFallback(tls) : dialDeno;
}

async function loadNodeDial(tls: Route["tls"]): Promise<Dial> {
  return await (await import("./node_transport.ts")).nodeDial(tls);
}

/** Deno refuses a server certificate marked as a CA, as `openssl req -x509` marks them. */
function withSelfSignedFallback(tls: Route["tls"]): Dial {
  let fallback: Promise<Dial> | undefined;
  return async (route, signal) => {
    if (!fallback) {
      try {
        return await dialDeno(route, signal);
      } catch (error) {
        if (!(error instanceof Failure && error.message.includes("CaUsedAsEndEntity"))) throw error;
        fallback ??= loadNodeDial(tls);
      }
    }
    const dial = await fallback;
    if (signal.aborted) throw new Failure("connect-failed", "the connect was abandoned");
    return await dial(route, signal);
  };
}
