// Prints the bytes of heap that each failed request leaves behind. It needs V8's --expose-gc.
import { Client } from "../../mod.ts";
import { TRUST } from "../support/client.ts";
import { sleep } from "../support/fixtures.ts";
import { rawServer, refusingPort } from "../support/servers.ts";

const [AT_ONCE, BATCHES] = [25, 16];

using dead = await refusingPort();
await using rude = await rawServer(undefined, { onConnect: (socket) => socket.destroy() });
await using client = new Client({ ...TRUST, maxPerHost: AT_ONCE });

const FAILURES = {
  refused: (scheme) => client.get(`${scheme}://127.0.0.1:${dead.port}`),
  closed: (scheme) => client.get(`${scheme}://127.0.0.1:${rude.port}`),
  cancelled(scheme) {
    const stop = new AbortController();
    setImmediate(() => stop.abort());
    return client.get(`${scheme}://127.0.0.1:${rude.port}`, { signal: stop.signal });
  },
};

async function heapAfter(fail, batches) {
  for (let batch = 0; batch < batches; batch++) {
    await Promise.all(Array.from({ length: AT_ONCE }, fail));
  }
  let least = Infinity;
  for (let look = 0; look < 3; look++) {
    await sleep(20);
    gc();
    least = Math.min(least, Deno.memoryUsage().heapUsed);
  }
  return least;
}

const kept = {};
for (const scheme of ["http", "https"]) {
  for (const [name, fail] of Object.entries(FAILURES)) {
    const before = await heapAfter(() => fail(scheme), BATCHES / 2);
    const after = await heapAfter(() => fail(scheme), BATCHES);
    kept[`${scheme} ${name}`] = Math.round((after - before) / (AT_ONCE * BATCHES));
  }
}
console.log(JSON.stringify(kept));
