// The threads of a run: starts them together, stops them, and notices when one dies.
import type { Scoreboard } from "../metrics/scoreboard.ts";
import { Counter } from "../metrics/slot.ts";
import type { Order, Report } from "./messages.ts";
import type { Plan } from "./plan.ts";
import { spawnThread } from "./thread.ts";

/** Time for the order to start to reach every thread before the first arrival is due. */
const PACED_LEAD_MS = 10;
/** The most grace that a run gets when it is cut short. */
const EARLY_STOP_GRACE_MS = 1000;

// A silent worker is judged by counted checks, not by the clock, so that a process that was
// suspended as a whole does not find its workers dead.
const CHECK_MS = 500;
const CHECKS_TO_START = 120;
const CHECKS_WHILE_RUNNING = 20;
const CHECKS_WHILE_STOPPING = 6;

interface Member {
  thread: Worker;
  label: string;
  /** Null for the ticker, which has no slot and never reports that it is done. */
  counters: Float64Array | null;
  state: "starting" | "ready" | "ended";
  lastBeat: number;
  silentChecks: number;
}

export class Pool {
  /** The start of measurement on this thread's clock, once every thread is ready. */
  zeroAt = NaN;
  /** The longest time that a worker measured. */
  measuredMs = 0;
  /** What happened to the first thread that died. */
  crash: string | null = null;
  readonly errorMessages: Record<string, string> = {};

  readonly #plan: Plan;
  readonly #members: Member[] = [];
  readonly #started = Promise.withResolvers<void>();
  readonly #ended = Promise.withResolvers<void>();
  readonly #watchdog: ReturnType<typeof setInterval>;
  #stopping = false;

  constructor(plan: Plan, board: Scoreboard) {
    this.#plan = plan;
    const tickets = new BigInt64Array(new SharedArrayBuffer(8));
    const bells = new Int32Array(new SharedArrayBuffer(4 * plan.workers));
    board.slots.forEach(({ counters }, worker) => {
      const job = { plan, worker, board: board.shared, tickets, bells };
      this.#add(`Worker ${worker}`, counters, { type: "load", job });
    });
    if (plan.paced) {
      const { profile, arrival, seed, totalRequests } = plan;
      const job = { schedule: { profile, arrival, seed, totalRequests }, bells };
      this.#add("The pacer", null, { type: "tick", job });
    }
    this.#watchdog = setInterval(() => this.#check(), CHECK_MS);
  }

  /** Resolves when the load begins, or when it is clear that it never will. */
  get started(): Promise<void> {
    return this.#started.promise;
  }

  /** Resolves when no thread is left. */
  get ended(): Promise<void> {
    return this.#ended.promise;
  }

  /** Ends the run early. */
  stop(): void {
    if (this.#stopping) return;
    this.#stopping = true;
    if (Number.isNaN(this.zeroAt)) this.#end();
    else {this.#tellAll({
        type: "stop",
        graceMs: Math.min(this.#plan.graceMs, EARLY_STOP_GRACE_MS),
      });}
  }

  #add(label: string, counters: Float64Array | null, order: Order): void {
    const thread = spawnThread();
    const member: Member = {
      thread,
      label,
      counters,
      state: "starting",
      lastBeat: 0,
      silentChecks: 0,
    };
    thread.onmessage = ({ data }: MessageEvent<Report>) => this.#onReport(member, data);
    thread.onerror = (event) => {
      event.preventDefault();
      this.#onCrash(member, `crashed: ${event.message.split("\n")[0]}`);
    };
    thread.postMessage(order);
    this.#members.push(member);
  }

  #onReport(member: Member, report: Report): void {
    if (member.state === "ended") return;
    if (report.type === "error-seen") {
      this.errorMessages[report.code] ??= report.message;
    } else if (report.type === "crashed") {
      this.#onCrash(member, `crashed: ${report.message}`);
    } else if (report.type === "done") {
      this.measuredMs = Math.max(this.measuredMs, report.measuredMs);
      this.#retire(member);
    } else {
      member.state = "ready";
      if (this.#members.every((each) => each.state === "ready")) this.#start();
    }
  }

  #start(): void {
    const { paced, profile } = this.#plan;
    for (const member of this.#members) member.silentChecks = 0;
    this.zeroAt = performance.now() + profile.warmupMs + (paced ? PACED_LEAD_MS : 0);
    this.#tellAll({ type: "start", zeroEpochMs: performance.timeOrigin + this.zeroAt });
    this.#started.resolve();
  }

  #tellAll(order: Order): void {
    for (const { thread, state } of this.#members) if (state !== "ended") thread.postMessage(order);
  }

  /** A worker that is stuck, or that ended without an error, shows only by its silence. */
  #check(): void {
    const running = !Number.isNaN(this.zeroAt);
    const patience = !running
      ? CHECKS_TO_START
      : this.#stopping
      ? CHECKS_WHILE_STOPPING
      : CHECKS_WHILE_RUNNING;
    for (const member of this.#members) {
      if (running ? member.counters === null : member.state === "ready") continue;
      const beat = member.counters?.[Counter.heartbeat] ?? 0;
      member.silentChecks = beat === member.lastBeat ? member.silentChecks + 1 : 0;
      member.lastBeat = beat;
      if (member.silentChecks >= patience) this.#onCrash(member, "stopped responding");
    }
  }

  #onCrash(member: Member, what: string): void {
    if (member.state === "ended") return;
    this.crash ??= `${member.label} ${what}`;
    this.measuredMs = Math.max(this.measuredMs, performance.now() - this.zeroAt || 0);
    this.stop();
    this.#retire(member);
  }

  #retire(member: Member): void {
    member.state = "ended";
    member.thread.terminate();
    if (this.#members.every((each) => each.state === "ended" || each.counters === null)) {
      this.#end();
    }
  }

  #end(): void {
    clearInterval(this.#watchdog);
    for (const member of this.#members) {
      member.state = "ended";
      member.thread.terminate();
    }
    this.#started.resolve();
    this.#ended.resolve();
  }
}
