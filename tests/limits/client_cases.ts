// The limits on responses, and those of the library.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { DnsCache } from "../../lib/net/dns_cache.ts";
import { Client, CookieJar, createLogger, MultiGet, request } from "../../mod.ts";
import { load } from "../support/checks.ts";
import { assertFailed, CHUNKED, redirect } from "../support/client.ts";
import { mockProxy } from "../support/proxies.ts";
import { flood, NEVER, OK, rawServer } from "../support/servers.ts";
import { assertEdge, KIB, MIB, numbers, UNUSED_URL } from "./edges.ts";

const STATUS = "HTTP/1.1 200 OK\r\n";
const INTERIM = "HTTP/1.1 103 Hint\r\n\r\n";
const padded = (start, size) => `${`${start}A: `.padEnd(size - 4, "x")}\r\n\r\n`;

async function replyTo(text, options) {
  await using server = await rawServer(() => text);
  return await request(server.url, { persistent: false, ...options });
}

/** The client and a load run both take the response of the limit's size, and neither the next. */
async function assertResponseEdge(limit, textOf, status, code) {
  await using server = await rawServer(({ path }) => textOf(limit + Number(path.slice(1))));
  const urls = [`${server.url}/0`, `${server.url}/1`];
  assert.equal((await request(urls[0])).status, 200);
  assertFailed(await request(urls[1]), status, code);
  const { statuses, errors } = await load(urls, { users: 1, totalRequests: 2 });
  assert.deepEqual([statuses, errors], [{ 200: 1 }, { [code]: 1 }]);
}

function sized(body, headers = "") {
  return Buffer.concat([
    Buffer.from(`${STATUS}${headers}Content-Length: ${body.length}\r\n\r\n`),
    body,
  ]);
}

export const CLIENT_CASES = {
  "A response's head, with any interim responses": ["64 KiB and 1,000 lines", async () => {
    const start = `${STATUS}Content-Length: 0\r\n`;
    const lines = (count) => `${start}${"A: b\r\n".repeat(count - 1)}\r\n`;
    await assertResponseEdge(1000, lines, 596, "headers-too-large");
    const bytes = (size) => padded(INTERIM.repeat(1000) + start, size);
    await assertResponseEdge(64 * KIB, bytes, 596, "headers-too-large");
  }],
  "A response's trailers": ["64 KiB and 1,000 lines", async () => {
    const lines = (count) => `${CHUNKED}0\r\n${"A: b\r\n".repeat(count)}\r\n`;
    await assertResponseEdge(1000, lines, 597, "headers-too-large");
    const bytes = (size) => `${CHUNKED}0\r\n${padded("", size)}`;
    await assertResponseEdge(64 * KIB, bytes, 597, "headers-too-large");
  }],
  "A chunk's size line, with extensions": ["16 KiB", () => {
    const text = (size) => `${CHUNKED}${"1;".padEnd(size - 2, "x")}\r\na\r\n0\r\n\r\n`;
    return assertResponseEdge(16 * KIB, text, 597, "bad-chunk");
  }],
  "A response body on the fastest path": ["none", async () => {
    await using server = await rawServer((_, socket) => {
      socket.write(`${STATUS}\r\n`);
      flood(socket, Buffer.alloc(MIB));
    });
    for (let timeout = 300, received = 0; received <= 64 * MIB; timeout *= 3) {
      const { errors, bytes } = await load(server.url, { users: 1, totalRequests: 1, timeout });
      assert.deepEqual(errors, { timeout: 1 });
      received = bytes.received;
    }
  }],
  "A buffered body in the client or a scenario, also after decoding": ["64 MiB", async () => {
    const zipped = (size) => sized(gzipSync(Buffer.alloc(size)), "Content-Encoding: gzip\r\n");
    for (const textOf of [(size) => sized(Buffer.alloc(size)), zipped]) {
      const options = { decompress: true };
      assert.equal((await replyTo(textOf(64 * MIB), options)).body.length, 64 * MIB);
      assertFailed(await replyTo(textOf(64 * MIB + 1), options), 597, "body-too-large");
    }
  }],
  "Content codings on one body": ["4", async () => {
    const coded = (count) =>
      sized(
        numbers(count).reduce((body) => gzipSync(body), Buffer.from("hi")),
        "Content-Encoding: gzip\r\n".repeat(count),
      );
    assert.equal((await replyTo(coded(4), { decompress: true })).text(), "hi");
    assertFailed(await replyTo(coded(5), { decompress: true }), 597, "bad-encoding");
  }],
  "The body of a redirect": ["64 KiB", async () => {
    for (const [size, connections] of [[64 * KIB, 1], [64 * KIB + 1, 2]]) {
      const moved = `HTTP/1.1 302 X\r\nLocation: /to\r\nContent-Length: ${size}\r\n\r\n`;
      await using server = await rawServer(({ path }) =>
        path === "/to" ? OK : moved + "x".repeat(size)
      );
      assert.deepEqual([(await request(server.url)).text(), server.connections], [
        "ok",
        connections,
      ]);
    }
  }],
  "Redirects of one request": ["10, or `maxRedirects` up to 1,000", async () => {
    await using server = await rawServer(({ path }) =>
      path === "/0" ? OK : redirect(302, `/${path.slice(1) - 1}`)
    );
    assert.equal((await request(`${server.url}/10`)).status, 200);
    assertFailed(await request(`${server.url}/11`), 599, "too-many-redirects");
    await assertEdge(1000, (maxRedirects) => new Client({ maxRedirects }), /0 to 1,000/);
  }],
  "A cookie": ["4,096 characters and 400 days", () => {
    const jar = new CookieJar();
    const set = (length) => jar.setCookie(`a=${"x".repeat(length - 1)}`, UNUSED_URL);
    assert.deepEqual([set(4096), set(4097)], [true, false]);
    const before = Date.now();
    jar.setCookie(`a=1; Max-Age=${400 * 86_400 + 3600}`, UNUSED_URL);
    const setAt = Date.parse(jar.toJSON().cookies[0].expires) - 400 * 86_400_000;
    assert.ok(setAt >= before && setAt <= Date.now());
  }],
  "Cookies of one domain": ["180", () => {
    const jar = new CookieJar();
    for (const i of numbers(181)) jar.setCookie(`${i}=x`, UNUSED_URL);
    assert.deepEqual(jar.toJSON().cookies.map(({ name }) => +name), numbers(181).slice(1));
  }],
  "Names in a client's DNS cache": ["1,000", async () => {
    const cache = new DnsCache(Infinity, () => Promise.resolve(["127.0.0.1"]));
    const known = async (i) => (await cache.lookUp(`${i}.test`)).reused;
    for (const i of numbers(1001)) await known(i);
    assert.deepEqual([await known(1), await known(1000), await known(0)], [true, true, false]);
  }],
  "A user name, password or host name for SOCKS5": ["255 bytes", async () => {
    await using server = await rawServer();
    const login = `me:${"x".repeat(255)}`;
    await using proxy = await mockProxy(server.port, login);
    const through = (more) =>
      request(server.url, { proxy: `socks5://${login}${more}@127.0.0.1:${proxy.port}` });
    assert.equal((await through("")).status, 200);
    const reply = await through("x");
    assertFailed(reply, 595, "proxy-failed");
    assert.match(reply.reason, /up to 255 bytes/);
  }],
  "`maxPerHost`, and the `concurrency` of a MultiGet": ["1,000,000", async () => {
    await assertEdge(1e6, (maxPerHost) => new Client({ maxPerHost }), /to 1,000,000/);
    await assertEdge(1e6, (concurrency) => new MultiGet({ concurrency }), /to 1,000,000/);
  }],
  "`retries` of a MultiGet": [
    "1,000",
    () => assertEdge(1000, (retries) => new MultiGet({ retries }), /0 to 1,000/),
  ],
  "`maxBodyBytes`; `readSize`": ["4 GiB; 4 MiB", async () => {
    await assertEdge(2 ** 32, (maxBodyBytes) => new Client({ maxBodyBytes }), /maxBodyBytes/);
    await assertEdge(4 * MIB, (readSize) => new Client({ readSize }), /readSize/);
  }],
  "Lines that wait for a logger's asynchronous sink": ["8 MiB", () => {
    const logger = createLogger(() => NEVER);
    const line = "x".repeat(MIB - 1);
    // One line is with the sink, and the queue takes lines until it is past its limit.
    for (const _ of numbers(10)) logger.log(line);
    assert.equal(logger.dropped, 0);
    logger.log(line);
    assert.equal(logger.dropped, 1);
  }],
};
