// Chooses between Deno's sockets and Node's. Node's are loaded only when chosen.
import { Failure } from "../wire/failure.ts";
import { dialDeno } from "./deno_transport.ts";
import type { Dial, Route } from "./socket.ts";

/** The way to reach routes like this one. */
export async function chooseDial({ tls, port }: Pick<Route, "port" | "tls">): Promise<Dial> {
  if (tls === null) return dialDeno;
  // Deno.startTls always verifies, takes no client certificate, and works on TCP alone.
  if (tls.insecure || tls.cert !== undefined || port === null) return await loadNodeDial(tls);
  return tls.ca ? withSelfSignedFallback(tls) : dialDeno;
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
