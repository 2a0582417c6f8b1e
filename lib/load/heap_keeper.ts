// Keeps a worker's heap near what is live, in a run with many users.
//
// What a user holds while it waits outlives the young generation, and V8 lets the old one grow to four
// times what is live before it collects. Its flags cannot be set from a running program, and `gc()`
// would stop the thread and so add to the latency. But V8 counts an ArrayBuffer as memory in use, so a
// large one that is never touched, and so takes no real memory, starts an ordinary concurrent collection.

const MANY_USERS = 2000;
const LOOK_MS = 50;
const GROWTH = 1.1;
const SLACK_BYTES = 8 * 1024 * 1024;
const MAX_BALLAST_BYTES = 2 ** 31;

/** Returns a function that stops it. */
export function keepHeapSmall(users: number): () => void {
  if (users < MANY_USERS) return () => {};
  let leastBytes = Infinity;
  let nudged = false;
  let lastBytes = 0;
  const timer = setInterval(() => {
    const { heapUsed } = Deno.memoryUsage();
    // After a collection the heap is as small as it gets.
    if (nudged && heapUsed < lastBytes) [leastBytes, nudged] = [Infinity, false];
    lastBytes = heapUsed;
    leastBytes = Math.min(leastBytes, heapUsed);
    if (nudged || heapUsed < GROWTH * leastBytes + SLACK_BYTES) return;
    nudged = true;
    try {
      new ArrayBuffer(Math.min(MAX_BALLAST_BYTES, 4 * heapUsed));
    } catch {
      // Without the address space for it, the heap just grows as V8 likes.
    }
  }, LOOK_MS);
  return () => clearInterval(timer);
}
