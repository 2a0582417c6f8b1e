// One timer for the time limits of all of a client's requests. Progress only changes a number.

import { type Place, Roster } from "../base/roster.ts";

export interface Watched {
  /** The time, by performance.now(), at which to call `expire`. It may move later at any time. */
  readonly expiresAt: number;
  /** The watchdog keeps this. */
  watchPlace: Place<Watched> | null;
  expire(): void;
}

/** Each look visits every request, so they are no closer than this. */
const MIN_GAP_MS = 2;

const resolved = Promise.resolve();

export class Watchdog {
  readonly #watched = new Roster<Watched>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #firesAt = Infinity;

  /** Also to be called when `expiresAt` has moved earlier. */
  watch(item: Watched): void {
    item.watchPlace ??= this.#watched.add(item);
    this.#arm(item.expiresAt);
  }

  unwatch(item: Watched): void {
    if (item.watchPlace === null) return;
    this.#watched.remove(item.watchPlace);
    item.watchPlace = null;
    // By then, those who awaited the same batch of replies may have sent more.
    if (this.#watched.size === 0) resolved.then(this.#disarmIfIdle);
  }

  readonly #disarmIfIdle = (): void => {
    if (this.#watched.size > 0) return;
    clearTimeout(this.#timer);
    this.#firesAt = Infinity;
  };

  #arm(time: number): void {
    if (time >= this.#firesAt) return;
    clearTimeout(this.#timer);
    this.#firesAt = time;
    this.#timer = setTimeout(() => this.#look(), Math.max(MIN_GAP_MS, time - performance.now()));
  }

  #look(): void {
    const now = performance.now();
    this.#firesAt = Infinity;
    for (const item of this.#watched.newestFirst().filter((each) => each.expiresAt <= now)) {
      this.unwatch(item);
      item.expire();
    }
    this.#arm(
      this.#watched.newestFirst().reduce((time, each) => Math.min(time, each.expiresAt), Infinity),
    );
  }
}
