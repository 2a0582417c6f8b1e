// The same work as loadgen.ts, with fetch or with undici's Pool: peer.mjs URL SECONDS [UNDICI_PATH]
import process from "node:process";

const CONCURRENCY = 64;
const [url, seconds, undiciPath] = process.argv.slice(2);
const pool = undiciPath &&
  new (await import(undiciPath)).default.Pool(url, { connections: CONCURRENCY });

async function viaUndici(path) {
  const { statusCode, body } = await pool.request({ path, method: "GET" });
  return [statusCode, await body.arrayBuffer()];
}

async function viaFetch(path) {
  const response = await fetch(url + path);
  return [response.status, await response.arrayBuffer()];
}

const endAt = performance.now() + 1000 * Number(seconds);
let count = 0;
await Promise.all(Array.from({ length: CONCURRENCY }, async () => {
  while (performance.now() < endAt) {
    const [status, body] = await (pool ? viaUndici : viaFetch)(`/?n=${count++}`);
    if (status !== 200 || body.byteLength !== 13) throw new Error(`status ${status}`);
  }
}));
await pool?.close();
