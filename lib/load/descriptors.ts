// Deno panics if it runs out of file descriptors while a thread starts, so they are counted first.
import { InputError } from "../base/input_error.ts";
import { mayReadProc } from "../base/permissions.ts";

/** Those of its event loop, and a few for the modules that it reads. */
const PER_THREAD = 8;

/** Checks only on Linux, with all permissions. */
export function requireDescriptors(threads: number): void {
  if (!mayReadProc()) return;
  using held = new DisposableStack();
  try {
    for (let i = 0; i < threads * PER_THREAD; i++) held.use(Deno.openSync("/dev/null"));
  } catch (error) {
    if (!/os error 2[34]\b/.test(String(error))) return;
    throw new InputError(
      `there are too few file descriptors to start ${threads} threads; raise the limit ` +
        `(ulimit -n) or lower --workers`,
    );
  }
}
