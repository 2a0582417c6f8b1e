// The one interface behind which Deno's and Node's sockets are the same.
import type { Failure } from "../wire/failure.ts";

export interface SocketReceiver {
  /** The first `length` bytes are new. They are valid only during the call. */
  onData(bytes: Uint8Array, length: number): void;
  /** No more will come: the peer closed, or there was a failure. The socket still needs closing. */
  onEnd(failure: Failure | null): void;
}

export interface Socket {
  /** Bytes given to `write` that the system has not taken yet. */
  readonly unsentBytes: number;
  /** Names who gets what arrives. Nothing is delivered before the first `resume`. */
  start(receiver: SocketReceiver): void;
  /** For use in `onData`: asks for no more until `resume`. A socket may deliver more all the same. */
  pause(): void;
  resume(): void;
  /**
   * Sends all the bytes, after those given before. A failure to send is left for the reading side
   * to report, because the server may have answered before it hung up.
   */
  write(bytes: Uint8Array): void;
  close(): void;
}

/** A connected socket, with the time that connecting took. */
export interface Dialed {
  socket: Socket;
  connectMs: number;
  /** NaN without TLS. */
  tlsMs: number;
}

/** How to check a server, and how to identify to it. Certificates and keys are PEM text. */
export interface TlsOptions {
  /** Accept any certificate. Default false. */
  insecure?: boolean;
  /** Certificates to trust: a private CA, or the server's own self-signed one. */
  ca?: string;
  /** A client certificate. Needs `key`. */
  cert?: string;
  /** The private key of `cert`. */
  key?: string;
}

export interface TlsRoute extends TlsOptions {
  serverName: string;
  /** Whether `ca` holds the server's own certificate. */
  selfSigned: boolean;
}

/** One place to connect to. */
export interface Route {
  /** An IP address, or the path of a unix socket. */
  address: string;
  /** Null for a unix socket. */
  port: number | null;
  /** Null for plain HTTP. */
  tls: TlsRoute | null;
  /** Whether to turn off Nagle's algorithm, which costs a system call. */
  noDelay: boolean;
  /** A power of two. */
  maxReadBytes: number;
}

/** Connects, or rejects with a Failure. An abort frees whatever was opened so far. */
export type Dial = (route: Route, signal: AbortSignal) => Promise<Dialed>;
