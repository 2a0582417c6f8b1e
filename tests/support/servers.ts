// Loopback servers for tests: raw sockets that can misbehave, and Deno.serve for those that do not.
import net from "node:net";
import tls from "node:tls";
import { Buffer } from "node:buffer";
import { pem } from "./fixtures.ts";

export const OK = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";

export function response(status, body = "", headers = "") {
  return `HTTP/1.1 ${status} X\r\n${headers}Content-Length: ${
    Buffer.byteLength(body)
  }\r\n\r\n${body}`;
}

/**
 * Calls `handle(request, socket)` for each request, and sends what it returns, if anything.
 * With `options.onConnect(socket)` no requests are read.
 */
export async function rawServer(handle = () => OK, options = {}) {
  const { host = "127.0.0.1", port = 0, path, certificate, onConnect } = options;
  const sockets = new Set();
  const self = { requests: [], connections: 0, sockets };

  const accept = (socket) => {
    const connection = self.connections++;
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket)).on("error", () => {});
    if (!path) socket.setNoDelay(true);
    if (onConnect) return onConnect(socket);
    let onThisConnection = 0;
    let answered = Promise.resolve();
    readRequests(socket, (request) => {
      const number = self.requests.length;
      Object.assign(request, {
        connection,
        number,
        nth: onThisConnection++,
        at: performance.now(),
      });
      self.requests.push(request);
      const reply = handle(request, socket);
      answered = answered.then(() => reply).then((text) => {
        if ((typeof text === "string" || text instanceof Uint8Array) && socket.writable) {
          socket.write(text);
        }
      });
    });
  };

  const server = certificate
    ? tls.createServer({
      cert: pem(`${certificate}.pem`),
      key: pem(`${certificate}.key`),
      ...options.tls,
    }, accept)
    : net.createServer(accept);
  await new Promise((resolve, reject) =>
    server.on("error", reject).listen(path ? { path } : { host, port, backlog: 4096 }, resolve)
  );
  self.port = server.address().port;
  self.url = `http${certificate ? "s" : ""}://${
    host.includes(":") ? `[${host}]` : host
  }:${self.port}`;
  self[Symbol.asyncDispose] = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  return self;
}

function readRequests(socket, onRequest) {
  let text = "";
  socket.on("data", (bytes) => {
    text += bytes.toString("latin1");
    for (let headEnd; (headEnd = text.indexOf("\r\n\r\n")) >= 0;) {
      const head = text.slice(0, headEnd);
      const [line, ...lines] = head.split("\r\n");
      const headers = Object.fromEntries(
        lines.map((each) => /^([^:]*): ?(.*)$/s.exec(each)).map((
          [, name, value],
        ) => [name.toLowerCase(), value]),
      );
      const start = headEnd + 4;
      const end = headers["transfer-encoding"]
        ? text.indexOf("\r\n0\r\n\r\n", start - 2) + 7
        : start + Number(headers["content-length"] ?? 0);
      if (end < start || text.length < end) return;
      const [method, path] = line.split(" ");
      const body = Buffer.from(text.slice(start, end), "latin1");
      text = text.slice(end);
      onRequest({ method, path, head, lines, headers, body, size: end });
    }
  });
}

/** Writes `chunk` for as long as the peer reads. */
export function flood(socket, chunk) {
  const write = () => socket.writable && socket.write(chunk, () => setImmediate(write));
  write();
}

/** A server that accepts connections and then reads nothing. node:tls cannot be made to do that. */
export function deafServer({ certificate }) {
  const address = { hostname: "127.0.0.1", port: 0 };
  const listener = certificate
    ? Deno.listenTls({
      ...address,
      cert: pem(`${certificate}.pem`),
      key: pem(`${certificate}.key`),
    })
    : Deno.listen(address);
  const conns = [];
  const accepting = (async () => {
    for await (const conn of listener) {
      conns.push(conn);
      await conn.handshake?.();
    }
  })();
  return {
    conns,
    url: `http${certificate ? "s" : ""}://127.0.0.1:${listener.addr.port}`,
    async [Symbol.asyncDispose]() {
      listener.close();
      await accepting;
      for (const conn of conns) conn.close();
    },
  };
}

/** A loopback port that refuses connections. It is in use, so no other listener can take it. */
export async function refusingPort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const ends = await Promise.all([Deno.connect(listener.addr), listener.accept()]);
  return {
    port: ends[0].localAddr.port,
    [Symbol.dispose]: () => ends.forEach((end) => end.close()),
  };
}

export const NEVER = new Promise(() => {});

/** Resolves to `value` after a time, and does not keep the process alive for it. */
export function after(ms, value) {
  return new Promise((resolve) => Deno.unrefTimer(setTimeout(resolve, ms, value)));
}

export function hasIPv6() {
  try {
    Deno.listen({ hostname: "::1", port: 0 }).close();
    return true;
  } catch {
    return false;
  }
}

/** /N answers "N" after N ms, and /never does not answer. */
export const delayed = ({ path }) =>
  path === "/never" ? NEVER : after(Number(path.slice(1)), response(200, path.slice(1)));
