// Many listeners on one AbortSignal. addEventListener takes time in proportion to their number.

const listenersOf = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `listener` when the signal aborts, unless the returned function was called before. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  let listeners = listenersOf.get(signal);
  if (!listeners) {
    listenersOf.set(signal, listeners = new Set());
    signal.addEventListener("abort", notify);
  }
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    listenersOf.delete(signal);
    signal.removeEventListener("abort", notify);
  };
}

function notify(this: AbortSignal): void {
  for (const listener of listenersOf.get(this) ?? []) listener();
}
