// One timer for the time limits of all of a client's requests. Progress only changes a number.

export interface Watched {
  /** The time, by performance.now(), at which to call `expire`. It may move later at any time. */
  readonly expiresAt: number;
  /** Its place in the list, or -1. The watchdog keeps this. */
  watchIndex: number;
  expire(): void;
}

/** Each look visits every request, so they are no closer than this. */
const MIN_GAP_MS = 2;

export class Watchdog {
  readonly #watched: Watched[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #firesAt = Infinity;

  /** Also to be called when `expiresAt` has moved earlier. */
  watch(item: Watched): void {
    if (item.watchIndex < 0) item.watchIndex = this.#watched.push(item) - 1;
    this.#arm(item.expiresAt);
  }

  unwatch(item: Watched): void {
    if (item.watchIndex < 0) return;
    const last = this.#watched.pop()!;
    if (last !== item) this.#watched[last.watchIndex = item.watchIndex] = last;
    item.watchIndex = -1;
    if (this.#watched.length > 0) return;
    clearTimeout(this.#timer);
    this.#firesAt = Infinity;
  }

  #arm(time: number): void {
    if (time >= this.#firesAt) return;
    clearTimeout(this.#timer);
    this.#firesAt = time;
    this.#timer = setTimeout(() => this.#look(), Math.max(MIN_GAP_MS, time - performance.now()));
  }

  #look(): void {
    const now = performance.now();
    this.#firesAt = Infinity;
    for (const item of this.#watched.filter((each) => each.expiresAt <= now)) {
      this.unwatch(item);
      item.expire();
    }
    this.#arm(this.#watched.reduce((time, each) => Math.min(time, each.expiresAt), Infinity));
  }
}
