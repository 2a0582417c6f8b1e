// Servers that play a proxy, TLS and HTTP correctly up to one phase, and then commit one fault.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import net from "node:net";
import { sleep } from "../support/fixtures.ts";
import { OK, rawServer, refusingPort } from "../support/servers.ts";

/** More than loopback takes in for a server that does not read. */
export const UPLOAD = new Uint8Array(8 * 1024 * 1024);

const GARBAGE = "\x01\x02 this is no protocol at all\r\n\r\n";
const HEAD = "HTTP/1.1 200 OK\r\n";
/** What is sent before the fault, and what should have followed. */
const RESPONSES = {
  "sending": ["", OK],
  "waiting": ["", OK],
  "headers": [`${HEAD}A: b\r\n`, "Content-Length: 2\r\n\r\nok"],
  "sized body": [`${HEAD}Content-Length: 20\r\n\r\n0123`, "0123456789abcdef"],
  "chunked body": [`${HEAD}Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n`, "2\r\nok\r\n0\r\n\r\n"],
  "unsized body": [`${HEAD}\r\n0123`, "0123456789abcdef"],
};
const TUNNEL_OPEN = {
  http: "HTTP/1.1 200 Open\r\n\r\n",
  socks4a: "\0\x5a\0\0\0\0\0\0",
  socks5: "\x05\0\0\x01\0\0\0\0\0\0",
};
const TUNNEL_REFUSED = {
  http: "HTTP/1.1 502 No\r\n\r\n",
  socks4a: "\0\x5b\0\0\0\0\0\0",
  socks5: "\x05\x05\0\x01\0\0\0\0\0\0",
};
/** The start of a record of 16,000 bytes, and the alert handshake_failure. */
const TLS_RECORD = `\x16\x03\x03\x3e\x80\x02\0\x3e\x7c${"\0".repeat(50)}`;
const TLS_REFUSED = "\x15\x03\x03\0\x02\x02\x28";

const send = (socket, text) =>
  new Promise((resolve) => socket.write(Buffer.from(text, "latin1"), resolve));

const nextBytes = (socket) =>
  new Promise((resolve) =>
    socket.once("data", (bytes) => (socket.pause(), resolve(bytes))).resume()
  );

/**
 * Serves each cell, a `{ phase, fault }`, on a port of its own, and gives it a `url`. With `proxy`, one
 * more port plays the proxy and the servers behind it. A crawl sends a byte each `crawlMs`. A
 * refusal to connect is then the proxy's, so that cell needs a stage to itself.
 */
export async function startStage({ tls, proxy }, cells, crawlMs) {
  const servers = new AsyncDisposableStack();
  const fronts = [];
  const byPort = new Map();
  /** TLS is put on by a second server, so that a fault can also strike below it. */
  const belowTls = new Map();
  const visits = cells.map(() => 0);
  let over = false;

  const listen = async (play, options) => {
    // A client that hangs up in the middle of a script is no fault of the test's.
    const onConnect = (socket) => play(socket).catch(() => socket.destroy());
    fronts.push(servers.use(await rawServer(undefined, { onConnect, ...options })));
    return fronts.at(-1).port;
  };

  /** `socket` speaks the phase's protocol over `raw`. Resolves to whether the exchange goes on. */
  const commit = async (fault, { socket, raw, rest, refusal }) => {
    if (fault === "reset") raw.resetAndDestroy();
    else if (fault === "close") socket.end();
    else if (fault === "drop") raw.end();
    else if (fault === "refuse") socket.end(Buffer.from(refusal, "latin1"));
    else if (fault === "garbage") await send(socket, GARBAGE);
    else if (fault === "corrupt") await send(raw, GARBAGE);
    else if (fault !== "stall") {
      for (const char of rest) {
        await send(socket, char);
        await (fault === "crawl" ? pause(crawlMs) : sleep(1));
        if (over || socket.destroyed) return false;
      }
    }
    return fault === "trickle";
  };
  const pause = async (ms) => {
    for (const until = performance.now() + ms; !over && performance.now() < until;) await sleep(20);
  };

  const playHttp = async ({ phase, fault }, socket, raw, passed) => {
    const [before, rest] = RESPONSES[phase] ?? ["", OK];
    const first = await nextBytes(socket);
    if (phase === "sending" && fault === "trickle") {
      const total = first.indexOf("\r\n\r\n") + 4 + UPLOAD.length;
      let left = total - first.length;
      await sleep(50);
      socket.on("data", (bytes) => (left -= bytes.length) === 0 && socket.end(OK)).resume();
      return;
    }
    if (phase === "sending") raw.unpipe().pause();
    else socket.resume();
    if (!(phase in RESPONSES)) return socket.end(OK);
    if (before) {
      const through = passed?.();
      await send(socket, before);
      await through;
      if (fault === "corrupt") await pause(crawlMs / 2);
      // A reset takes with it what the client has not read yet.
      if (fault === "reset") await pause(crawlMs / 2);
    }
    const refusal = "HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n";
    if (await commit(fault, { socket, raw, rest, refusal })) socket.end();
  };

  const tlsPort = tls && await listen(async (socket) => {
    const { cell, raw, upstream } = belowTls.get(socket.remotePort);
    await playHttp(cell, socket, raw, () => once(upstream, "data"));
  }, { certificate: "server" });

  const playServer = async (cell, raw) => {
    const { phase, fault } = cell;
    if (phase === "connect") return await commit(fault, { socket: raw.resume(), raw });
    if (!tls) return await playHttp(cell, raw, raw);
    if (phase === "TLS handshake" && fault !== "trickle") {
      await nextBytes(raw);
      const script = { socket: raw.resume(), raw, rest: TLS_RECORD, refusal: TLS_REFUSED };
      return await commit(fault, script);
    }
    const upstream = net.connect(tlsPort, "127.0.0.1").on("error", () => raw.destroy());
    raw.on("close", () => upstream.destroy());
    await once(upstream, "connect");
    belowTls.set(upstream.localPort, { cell, raw, upstream });
    raw.pipe(upstream);
    if (phase === "TLS handshake") {
      const hello = (await nextBytes(upstream)).toString("latin1");
      await commit(fault, { socket: raw, raw, rest: hello.match(/.{1,40}/gs) });
    }
    upstream.pipe(raw);
  };

  const playProxy = async (raw) => {
    let asked = await nextBytes(raw);
    if (proxy === "socks5") asked = await send(raw, "\x05\0").then(() => nextBytes(raw));
    const cell = byPort.get(
      proxy === "http"
        ? Number(/:(\d+)/.exec(asked.toString("latin1", 0, 100))[1])
        : asked.readUint16BE(proxy === "socks5" ? 8 : 2),
    );
    visit(cell);
    if (proxy === "http" && !tls) {
      raw.unshift(asked);
    } else if (cell.phase !== "proxy handshake") {
      await send(raw, TUNNEL_OPEN[proxy]);
    } else {
      const script = { rest: TUNNEL_OPEN[proxy], refusal: TUNNEL_REFUSED[proxy] };
      if (!await commit(cell.fault, { socket: raw, raw, ...script })) return raw.resume();
    }
    await playServer(cell, raw);
  };

  const visit = (cell) => (visits[cells.indexOf(cell)]++, cell);
  const deadPort = servers.use(await refusingPort()).port;
  const urls = [];
  for (const cell of cells) {
    const refuses = cell.phase === "connect" && cell.fault === "refuse";
    const port = refuses ? deadPort : await listen((raw) => playServer(visit(cell), raw));
    byPort.set(port, cell);
    urls.push(`http${tls ? "s" : ""}://127.0.0.1:${port}/`);
  }
  const proxyPort = proxy && (byPort.has(deadPort) ? deadPort : await listen(playProxy));
  const sockets = () =>
    fronts.filter(({ port }) => port !== tlsPort).flatMap((front) => [...front.sockets]);

  return {
    urls,
    proxy: proxy ? `${proxy}://127.0.0.1:${proxyPort}` : null,
    /** The connections that each cell has had. */
    visits,
    /** Ends the faults, and counts the connections that neither side has closed. */
    openSockets() {
      over = true;
      return sockets().filter((socket) => !socket.resume().writableEnded).length;
    },
    async [Symbol.asyncDispose]() {
      over = true;
      await servers.disposeAsync();
      await sleep(25);
    },
  };
}
