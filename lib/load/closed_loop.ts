// Load without a rate: each user sends its next request when its last has ended.
import { Driver, type DriverParts } from "./driver.ts";
import type { Lane } from "./lane.ts";
import { levelAt } from "./profile.ts";

/** How often the number of users follows the stages. */
const RAMP_STEP_MS = 10;
/** A user that could not connect waits this long, or a dead server would be a busy loop. */
const RECONNECT_PAUSE_MS = 10;

export class ClosedLoop extends Driver {
  /** The requests started by all workers, when a count ends the run. */
  readonly #tickets: BigInt64Array | null;
  /** Users with lower numbers are active. */
  #level = 0;
  /** Lanes of users that a stage has retired. */
  #resting: Lane[] = [];
  /** This worker's place in the request list. */
  #turn: number;

  constructor(parts: DriverParts, tickets: BigInt64Array) {
    super(parts);
    this.#tickets = parts.plan.totalRequests === Infinity ? null : tickets;
    this.#turn = parts.worker % parts.plan.requests.length;
  }

  onLaneFree(lane: Lane, now: number, reached: boolean): void {
    if (reached || this.closed) this.#startNext(lane, now);
    else this.timers.at(now + RECONNECT_PAUSE_MS, () => this.#startNext(lane, performance.now()));
  }

  protected begin(): void {
    this.#followProfile();
  }

  #followProfile(): void {
    if (this.closed) return;
    const now = performance.now();
    const { profile, users, workers, pipeline } = this.plan;
    const level = this.#level = levelAt(profile, now - this.zeroAt);
    const joining = this.#resting.filter((lane) => lane.user.id < level);
    if (joining.length > 0) this.#resting = this.#resting.filter((lane) => lane.user.id >= level);
    while (this.worker + workers * (this.lanes.length / pipeline) < Math.min(level, users)) {
      joining.push(...this.addUser());
    }
    for (const lane of joining) this.employ(lane);
    for (const lane of joining) this.#startNext(lane, performance.now());

    if (this.#tickets && Atomics.load(this.#tickets, 0) >= this.plan.totalRequests) this.exhaust();
    else if (profile.stages.some((stage) => stage.target !== profile.startLevel)) {
      this.timers.at(now + RAMP_STEP_MS, () => this.#followProfile());
    }
  }

  #startNext(lane: Lane, now: number): void {
    const { requests } = this.plan;
    if (now >= this.endAt || this.closed) return this.release(lane);
    if (lane.user.id >= this.#level) {
      this.#resting.push(lane);
      this.release(lane);
      if (lane.user.lanesAtWork === 0) lane.user.disconnect();
      return;
    }
    const measured = now >= this.zeroAt;
    let turn = this.#turn;
    this.#turn = turn + 1 === requests.length ? 0 : turn + 1;
    if (measured && this.#tickets !== null) {
      const ticket = Number(Atomics.add(this.#tickets, 0, 1n));
      if (ticket >= this.plan.totalRequests) {
        this.exhaust();
        return this.release(lane);
      }
      turn = ticket % requests.length;
    }
    lane.start(requests[turn], now, now, measured ? this.recorder : null);
  }
}
