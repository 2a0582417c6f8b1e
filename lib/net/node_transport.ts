// The transport for what Deno's own sockets cannot do. `transport.ts` says when.
import net from "node:net";
import type { ConnectionOptions, SecureContext } from "node:tls";
import type { Failure } from "../wire/failure.ts";
import { classify, type SocketPhase } from "./classify.ts";
import type { Dial, Dialed, Route, Socket, SocketReceiver } from "./socket.ts";

type TlsModule = typeof import("node:tls");

/** Reads are delivered synchronously, so all the sockets of a thread share one buffer. */
const readBuffer = new Uint8Array(256 * 1024);

/** Large writes go in slices, so that `unsentBytes` follows their progress. */
const WRITE_SLICE_BYTES = 64 * 1024;

/** Makes a Dial for routes that all have these TLS settings. */
export async function nodeDial(tls: Route["tls"]): Promise<Dial> {
  if (tls === null) return (route, signal) => dial(route, signal, net.connect);
  const module: TlsModule = await import("node:tls");
  const { ca, cert, key, insecure, serverName } = tls;
  const secureContext: SecureContext = module.createSecureContext({ ca, cert, key });
  const tlsOptions: ConnectionOptions = {
    secureContext,
    rejectUnauthorized: !insecure,
    // RFC 6066 §3: SNI carries no IP addresses.
    servername: net.isIP(serverName) ? undefined : serverName,
    checkServerIdentity: (_, peer) => module.checkServerIdentity(serverName, peer),
  };
  return (route, signal) =>
    dial(route, signal, (options) => module.connect({ ...options, ...tlsOptions }));
}

function dial(
  route: Route,
  signal: AbortSignal,
  connect: (options: net.NetConnectOpts) => net.Socket,
): Promise<Dialed> {
  return new Promise((resolve, reject) => {
    const startedAt = performance.now();
    const { address, port } = route;
    const socket = new NodeSocket((onread) =>
      connect(port === null ? { path: address, onread } : { host: address, port, onread })
    );
    const { stream } = socket;
    let phase: SocketPhase = "connect";
    let connectedAt = 0;

    const settle = (): void => {
      signal.removeEventListener("abort", onAbort);
      stream.off("error", onError).off("close", onAbort);
    };
    const onError = (error: unknown): void => {
      settle();
      socket.close();
      try {
        reject(classify(error, phase));
      } catch (mistake) {
        reject(mistake);
      }
    };
    const onAbort = (): void => onError("the connection was closed while it was being set up");
    const onReady = (): void => {
      settle();
      const tlsMs = route.tls ? performance.now() - connectedAt : NaN;
      resolve({ socket, connectMs: connectedAt - startedAt, tlsMs });
    };

    signal.addEventListener("abort", onAbort);
    stream.on("error", onError).on("close", onAbort).once("connect", () => {
      connectedAt = performance.now();
      if (route.noDelay && port !== null) stream.setNoDelay(true);
      if (route.tls) phase = "tls";
      else onReady();
    });
    if (route.tls) stream.once("secureConnect", onReady);
  });
}

class NodeSocket implements Socket {
  readonly stream: net.Socket;
  #receiver: SocketReceiver | null = null;
  /** What happened between the connect and `start`. */
  #early: ((receiver: SocketReceiver) => void)[] | null = null;
  #ended = false;
  #waiting: Uint8Array[] | null = null;
  #waitingBytes = 0;

  constructor(connect: (onread: net.OnReadOpts) => net.Socket) {
    this.stream = connect({ buffer: readBuffer, callback: (length) => this.#onRead(length) })
      .on("end", () => this.#end(null))
      .on("error", (error) => this.#end(classify(error, "transfer")));
  }

  get unsentBytes(): number {
    return this.#waitingBytes + this.stream.writableLength;
  }

  start(receiver: SocketReceiver): void {
    this.#receiver = receiver;
  }

  pause(): void {}

  resume(): void {
    const early = this.#early;
    if (early === null) return;
    this.#early = null;
    for (const replay of early) if (this.#receiver) replay(this.#receiver);
  }

  write(bytes: Uint8Array): void {
    if (this.#waiting === null && bytes.length <= WRITE_SLICE_BYTES) {
      this.stream.write(bytes);
      return;
    }
    this.#waitingBytes += bytes.length;
    if (this.#waiting) {
      this.#waiting.push(bytes);
    } else {
      this.#waiting = [bytes];
      this.#writeSlice();
    }
  }

  close(): void {
    this.#ended = true;
    this.#receiver = null;
    this.stream.destroy();
  }

  #writeSlice(): void {
    const bytes = this.#waiting!.shift();
    if (bytes === undefined || this.#ended) {
      this.#waiting = null;
      return;
    }
    const slice = bytes.subarray(0, WRITE_SLICE_BYTES);
    if (slice.length < bytes.length) this.#waiting!.unshift(bytes.subarray(slice.length));
    this.#waitingBytes -= slice.length;
    // A failed write destroys the stream with its unread bytes, so reads get a turn between slices.
    this.stream.write(slice, () => setImmediate(() => this.#writeSlice()));
  }

  #onRead(length: number): boolean {
    if (this.#receiver !== null) {
      this.#receiver.onData(readBuffer, length);
    } else if (!this.#ended) {
      const copy = readBuffer.slice(0, length);
      (this.#early ??= []).push((receiver) => receiver.onData(copy, length));
    }
    return true;
  }

  #end(failure: Failure | null): void {
    if (this.#ended) return;
    this.#ended = true;
    if (this.#receiver !== null) this.#receiver.onEnd(failure);
    else (this.#early ??= []).push((receiver) => receiver.onEnd(failure));
  }
}
