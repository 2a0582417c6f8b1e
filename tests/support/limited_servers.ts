// Loopback servers whose capacity is known. They keep time by deadline, so a late timer costs none.
import { after, OK, rawServer, response } from "./servers.ts";

/** Serves `slots` requests at once, for `ms` each, and queues the rest. */
export function slotServer(slots, ms) {
  const freeAt = Array(slots).fill(0);
  return rawServer(() => {
    const now = performance.now();
    const slot = freeAt.indexOf(Math.min(...freeAt));
    freeAt[slot] = Math.max(now, freeAt[slot]) + ms;
    return after(freeAt[slot] - now, OK);
  });
}

/** A token bucket: answers at once, and with `status` when the bucket is empty. */
export function bucketServer(perSecond, burst, status = 429) {
  let [tokens, lastAt] = [burst, performance.now()];
  return rawServer(() => {
    const now = performance.now();
    tokens = Math.min(burst, tokens + (now - lastAt) * perSecond / 1000);
    lastAt = now;
    if (tokens < 1) return response(status);
    tokens--;
    return OK;
  });
}
