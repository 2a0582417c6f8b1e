// The life of one worker's load: its users, their timeouts, the end and the grace period.
// A subclass decides when requests start.
import type { Dialer } from "../net/endpoint.ts";
import { Lane, type LaneOwner } from "./lane.ts";
import type { Plan } from "./plan.ts";
import { lengthMs } from "./profile.ts";
import type { Recorder } from "./recorder.ts";
import { Timers } from "./timers.ts";
import { User } from "./user.ts";

/** Timeouts are looked for no more often than this, since each look visits every lane. */
const MIN_SWEEP_MS = 4;

export interface DriverParts {
  plan: Plan;
  worker: number;
  recorder: Recorder;
  /** One for each origin of the plan. */
  dialers: readonly Dialer[];
}

export abstract class Driver implements LaneOwner {
  protected readonly plan: Plan;
  protected readonly worker: number;
  protected readonly recorder: Recorder;
  protected readonly timers = new Timers();
  /** Every lane so far, user by user. */
  protected readonly lanes: Lane[] = [];
  /** When measurement starts, on this thread's clock. The warm-up comes before. */
  protected zeroAt = NaN;
  /** When the time is up. No request starts after it. */
  protected endAt = Infinity;

  readonly #dialers: readonly Dialer[];
  readonly #finished = Promise.withResolvers<number>();
  #lanesAtWork = 0;
  #closed = false;
  #exhausted = false;

  constructor({ plan, worker, recorder, dialers }: DriverParts) {
    this.plan = plan;
    this.worker = worker;
    this.recorder = recorder;
    this.#dialers = dialers;
  }

  abstract onLaneFree(lane: Lane, now: number, reached: boolean): void;

  /** Starts the load. */
  protected abstract begin(): void;

  /** The last chance to start what came due before `endAt`. */
  protected beforeClose(): void {}

  /** Resolves, with every socket closed, to the milliseconds that were measured. */
  run(zeroAt: number): Promise<number> {
    this.zeroAt = zeroAt;
    this.endAt = zeroAt + lengthMs(this.plan.profile);
    this.timers.at(this.endAt, () => this.stop(this.plan.graceMs));
    this.timers.at(performance.now() + this.plan.timeoutMs, () => this.#sweep());
    this.begin();
    return this.#finished.promise;
  }

  /** Starts no more requests, and cancels those that are still in flight after `graceMs`. */
  stop(graceMs: number): void {
    const now = performance.now();
    if (!this.#closed) {
      this.endAt = Math.min(this.endAt, now);
      this.beforeClose();
      this.#closed = true;
    }
    this.timers.at(now + graceMs, () => this.#end("cancelled", Infinity));
    this.#finishIfIdle();
  }

  protected get closed(): boolean {
    return this.#closed;
  }

  /** Adds this worker's next user and returns its lanes, or none if all exist. */
  protected addUser(): Lane[] {
    const { users, workers, pipeline } = this.plan;
    const id = this.worker + workers * (this.lanes.length / pipeline);
    if (id >= users) return [];
    const user = new User(id, this.#dialers);
    const lanes = Array.from({ length: pipeline }, () => new Lane(user, this));
    this.lanes.push(...lanes);
    return lanes;
  }

  protected employ(lane: Lane): void {
    this.#lanesAtWork++;
    if (lane.user.lanesAtWork++ === 0) this.recorder.addUsers(1);
  }

  protected release(lane: Lane): void {
    this.#lanesAtWork--;
    if (--lane.user.lanesAtWork === 0) this.recorder.addUsers(-1);
    this.#finishIfIdle();
  }

  /** The count of requests is used up. Those in flight end in their own time, without a grace. */
  protected exhaust(): void {
    this.#exhausted = true;
    this.#finishIfIdle();
  }

  #finishIfIdle(): void {
    if (this.#lanesAtWork > 0 || !(this.#closed || this.#exhausted)) return;
    this.#closed = true;
    this.timers.close();
    const endedAt = Math.max(Math.min(this.endAt, performance.now()), this.recorder.lastResponseAt);
    for (const lane of this.lanes) lane.user.disconnect();
    this.lanes.length = 0;
    this.#finished.resolve(Math.max(0, endedAt - this.zeroAt));
  }

  /** One timer serves all requests: it is set for the oldest that is in flight. */
  #sweep(): void {
    const now = performance.now();
    const { timeoutMs } = this.plan;
    this.#end("timeout", now - timeoutMs);
    const oldest = this.lanes.reduce((at, lane) => Math.min(at, lane.startedAt), now);
    this.timers.at(Math.max(oldest + timeoutMs, now + MIN_SWEEP_MS), () => this.#sweep());
  }

  /** Ends the requests that were started before a time. */
  #end(verdict: "timeout" | "cancelled", startedBefore: number): void {
    const late = this.lanes.filter((lane) => lane.startedAt < startedBefore);
    // All are marked first, so that closing one's connection does not make another retry.
    for (const lane of late) lane.verdict = verdict;
    for (const lane of late) lane.enforceVerdict();
  }
}
