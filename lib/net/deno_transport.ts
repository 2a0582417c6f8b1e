// The default transport: Deno.connect, with Deno.startTls on top for https.
// startTls is connectTls in two steps. It lets the address differ from the server's name, and the
// handshake be timed apart from the connect.
import { giveBack, SMALLEST_BUFFER_BYTES, takeBuffer } from "./buffer_pool.ts";
import { classify, type SocketPhase } from "./classify.ts";
import type { Dialed, Route, Socket, SocketReceiver } from "./socket.ts";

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
  #receiver: SocketReceiver | null = null;
  #readBytes = SMALLEST_BUFFER_BYTES;
  /** The buffer of the pending read, if there is one. */
  #buffer: Uint8Array | null = null;
  #paused = true;
  #closed = false;
  #writing: Uint8Array | null = null;
  readonly #waiting: Uint8Array[] = [];

  constructor(conn: Deno.Conn, maxReadBytes: number) {
    this.#conn = conn;
    this.#maxReadBytes = maxReadBytes;
  }

  start(receiver: SocketReceiver): void {
    this.#receiver = receiver;
  }

  pause(): void {
    this.#paused = true;
  }

  resume(): void {
    this.#paused = false;
    if (this.#buffer === null && !this.#closed) this.#read();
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

  #read(): void {
    this.#buffer = takeBuffer(this.#readBytes);
    this.#conn.read(this.#buffer).then(this.#onRead, this.#onReadError);
  }

  readonly #onRead = (length: number | null): void => {
    const buffer = this.#buffer!;
    if (this.#closed) return;
    if (length === null) return this.#receiver!.onEnd(null);
    if (length === buffer.length) this.#readBytes = Math.min(length * 2, this.#maxReadBytes);
    this.#receiver!.onData(buffer, length);
    giveBack(buffer);
    this.#buffer = null;
    if (!this.#paused && !this.#closed) this.#read();
  };

  readonly #onReadError = (error: unknown): void => {
    if (this.#closed) return;
    // Many servers close without TLS's close_notify. HTTP's framing tells if that cut anything.
    const isClose = error instanceof Deno.errors.UnexpectedEof;
    this.#receiver!.onEnd(isClose ? null : classify(error, "transfer"));
  };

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
