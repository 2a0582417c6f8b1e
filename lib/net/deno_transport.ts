// The default transport: Deno.connect, with Deno.startTls on top for https.
// startTls is connectTls in two steps. It lets the address differ from the server's name, and the
// handshake be timed apart from the connect.
import { classify, type SocketPhase } from "./classify.ts";
import type { Dialed, Route, Socket, SocketReceiver } from "./socket.ts";

/** A pending read owns its buffer, so each starts small and grows when a read fills it. */
const FIRST_READ_BYTES = 2048;

/** First buffers of closed sockets. Allocating one is a tenth of a short connection's cost. */
const spareBuffers: Uint8Array[] = [];
const MAX_SPARE_BUFFERS = 256;

export async function dialDeno(route: Route, signal: AbortSignal): Promise<Dialed> {
  const startedAt = performance.now();
  let phase: SocketPhase = "connect";
  let conn: Deno.Conn | undefined;
  try {
    if (route.port === null) {
      conn = await Deno.connect({ transport: "unix", path: route.address });
    } else {
      const tcp = conn = await Deno.connect({ hostname: route.address, port: route.port, signal });
      if (route.noDelay) tcp.setNoDelay(true);
    }
    const connectedAt = performance.now();
    let tlsMs = NaN;
    if (route.tls) {
      phase = "tls";
      const { serverName, ca } = route.tls;
      const options = { hostname: serverName, caCerts: ca ? [ca] : [] };
      const secure = conn = await Deno.startTls(conn as Deno.TcpConn, options);
      await handshake(secure, signal);
      tlsMs = performance.now() - connectedAt;
    }
    const socket = new DenoSocket(conn, route.maxReadBytes);
    return { socket, connectMs: connectedAt - startedAt, tlsMs };
  } catch (error) {
    if (conn) closeQuietly(conn);
    throw classify(error, phase);
  }
}

async function handshake(conn: Deno.TlsConn, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  const abort = (): void => closeQuietly(conn);
  signal.addEventListener("abort", abort);
  try {
    await conn.handshake();
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

function closeQuietly(conn: Deno.Conn): void {
  try {
    conn.close();
  } catch {
    // It was closed already.
  }
}

class DenoSocket implements Socket {
  unsentBytes = 0;
  readonly #conn: Deno.Conn;
  readonly #maxReadBytes: number;
  #closed = false;
  #writing: Uint8Array | null = null;
  readonly #waiting: Uint8Array[] = [];

  constructor(conn: Deno.Conn, maxReadBytes: number) {
    this.#conn = conn;
    this.#maxReadBytes = maxReadBytes;
  }

  // A read is always pending. It notices a close while idle, and an answer while still sending.
  async start(receiver: SocketReceiver): Promise<void> {
    let buffer = spareBuffers.pop() ?? new Uint8Array(FIRST_READ_BYTES);
    while (!this.#closed) {
      let length: number | null;
      try {
        length = await this.#conn.read(buffer);
      } catch (error) {
        if (this.#closed) break;
        // Many servers close without TLS's close_notify. HTTP's framing tells if that cut anything.
        const isClose = error instanceof Deno.errors.UnexpectedEof;
        receiver.onEnd(isClose ? null : classify(error, "transfer"));
        break;
      }
      if (this.#closed) break;
      if (length === null) {
        receiver.onEnd(null);
        break;
      }
      receiver.onData(buffer, length);
      if (length === buffer.length && length < this.#maxReadBytes) {
        buffer = new Uint8Array(Math.min(length * 4, this.#maxReadBytes));
      }
    }
    if (buffer.length === FIRST_READ_BYTES && spareBuffers.length < MAX_SPARE_BUFFERS) {
      spareBuffers.push(buffer);
    }
  }

  write(bytes: Uint8Array): void {
    this.unsentBytes += bytes.length;
    if (this.#writing === null) this.#send(bytes);
    else this.#waiting.push(bytes);
  }

  close(): void {
    this.#closed = true;
    closeQuietly(this.#conn);
  }

  #send(bytes: Uint8Array): void {
    this.#writing = bytes;
    this.#conn.write(bytes).then(this.#onWritten, ignore);
  }

  readonly #onWritten = (length: number): void => {
    if (this.#closed) return;
    const bytes = this.#writing!;
    this.unsentBytes -= length;
    if (length < bytes.length) this.#send(bytes.subarray(length));
    else if (this.#waiting.length > 0) this.#send(this.#waiting.shift()!);
    else this.#writing = null;
  };
}

function ignore(): void {}
