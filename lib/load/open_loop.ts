// Load at a rate: requests come due on a schedule, whatever the server does.
import { Arrivals } from "./arrivals.ts";
import type { AnyLane } from "./cast.ts";
import { Driver, type DriverParts } from "./driver.ts";

const BACKUP_DELAY_MS = 20;

export class OpenLoop extends Driver {
  /** The next arrival to come due. */
  readonly #coming: Arrivals;
  /** The next to be started. The queue is the gap between the two cursors, so it takes no memory. */
  readonly #waiting: Arrivals;
  #queueLength = 0;
  #counted = false;
  /** A stack, so that the fewest connections carry the load. */
  readonly #free: AnyLane[] = [];
  /** The word that the ticker thread notifies when an arrival of this worker is due. */
  readonly #bell: Int32Array;

  constructor(parts: DriverParts, bell: Int32Array) {
    super(parts);
    const { plan, worker } = parts;
    this.#coming = new Arrivals(plan.schedule, worker, plan.workers);
    this.#waiting = new Arrivals(plan.schedule, worker, plan.workers);
    this.#bell = bell;
  }

  onLaneFree(lane: AnyLane, now: number): void {
    if (!lane.finished) this.#free.push(lane);
    if (now < this.endAt) this.#dispatch(now);
    this.release(lane);
  }

  protected async begin(): Promise<void> {
    this.#backUpBell();
    while (!this.closed) {
      // Listening comes first, so that a ring during the dispatch is not lost.
      const ring = this.#nextRing();
      this.#dispatch(performance.now());
      await ring;
    }
  }

  protected override beforeClose(): void {
    this.#dispatch(performance.now());
  }

  #nextRing(): Promise<unknown> {
    for (;;) {
      const wait = Atomics.waitAsync(this.#bell, 0, Atomics.load(this.#bell, 0));
      if (wait.async) return wait.value;
    }
  }

  /** An ordinary timer stands behind the bell, in case the two threads' clocks disagree. */
  #backUpBell(): void {
    if (this.closed) return;
    this.timers.at(this.zeroAt + this.#coming.dueMs + BACKUP_DELAY_MS, () => {
      this.#dispatch(performance.now());
      this.#backUpBell();
    });
  }

  #dispatch(now: number): void {
    if (this.closed || (this.cast.claimsRequests && !this.hasRoom())) return;
    const elapsedMs = now - this.zeroAt;
    const coming = this.#coming;
    for (; coming.dueMs <= elapsedMs; coming.advance()) {
      if (coming.dueMs >= 0) this.recorder.due(elapsedMs - coming.dueMs);
      this.#queueLength++;
    }

    const waiting = this.#waiting;
    const { requests, schedule: { totalRequests } } = this.plan;
    while (this.#queueLength > 0) {
      if (this.#free.length === 0) this.#free.push(...this.addUser());
      const lane = this.#free.pop();
      if (lane === undefined) return;
      const { dueMs, index } = waiting;
      this.#queueLength--;
      waiting.advance();
      this.employ(lane);
      const recorder = dueMs >= 0 ? this.recorder : null;
      recorder?.begun();
      lane.start(
        index % requests.length || 0,
        this.zeroAt + dueMs,
        performance.now(),
        recorder,
      );
    }
    if (coming.dueMs === Infinity && coming.index >= totalRequests && !this.#counted) {
      this.#counted = true;
      // The last arrival has its interval too, or 2 requests at 1 a second would seem 2 a second.
      this.timers.at(this.zeroAt + coming.countEndsMs, () => this.exhaust());
    }
  }
}
