// Writes what happens to requests into one worker's slot of the scoreboard.
import { Counter, type NameSlot, Outcome, type Slot } from "../metrics/slot.ts";
import type { Exchange } from "../net/connection.ts";
import type { Dialed } from "../net/socket.ts";
import { type Failure, FAILURE_CODES } from "../wire/failure.ts";
import type { ResponseFacts } from "../wire/response_parser.ts";
import type { RequestLog } from "./request_log.ts";

/** A request, as far as its figures go. */
export interface Recorded
  extends Pick<Exchange, "sentAt" | "firstByteAt" | "headAt" | "bytesSent" | "bytesReceived"> {
  readonly dueAt: number;
  readonly name: number;
  // The rest is for the request log.
  readonly userId: number;
  readonly method: string;
  readonly shownUrl: string;
  /** Set if it opened its connection. */
  readonly dialed: Dialed | null;
}

export class Recorder {
  /** When the last complete response came. */
  lastResponseAt = -Infinity;

  readonly #counters: Float64Array;
  readonly #statuses: Float64Array;
  readonly #errors: Float64Array;
  readonly #timers: Slot["timers"];
  readonly #names: readonly NameSlot[];
  readonly #log: RequestLog | null;
  readonly #onNewError: (failure: Failure) => void;

  /** `onNewError` hears of the first failure with each code. */
  constructor(slot: Slot, log: RequestLog | null, onNewError: (failure: Failure) => void) {
    this.#counters = slot.counters;
    this.#statuses = slot.statuses;
    this.#errors = slot.errors;
    this.#timers = slot.timers;
    this.#names = slot.names;
    this.#log = log;
    this.#onNewError = onNewError;
  }

  addUsers(change: number): void {
    this.#counters[Counter.users] += change;
  }

  /** The pacer noticed an arrival, `lagMs` after it was due. */
  due(lagMs: number): void {
    this.#counters[Counter.due]++;
    this.#timers.lag.record(lagMs);
  }

  /** A user took up an arrival. */
  begun(): void {
    this.#counters[Counter.begun]++;
  }

  started(request: Recorded): void {
    this.#names[request.name].outcomes[Outcome.started]++;
  }

  connected({ dns, connectMs, tlsMs }: Dialed): void {
    if (dns?.reused === false) this.#timers.dns.record(dns.ms);
    this.#counters[Counter.connections]++;
    this.#timers.connect.record(connectMs);
    if (tlsMs >= 0) this.#timers.tls.record(tlsMs);
  }

  retried(request: Recorded): void {
    this.#counters[Counter.retried]++;
    this.#countBytes(request);
  }

  responded(
    request: Recorded,
    response: ResponseFacts,
    now: number,
    ok = response.status >= 200 && response.status < 400,
  ): void {
    const counters = this.#counters;
    const timers = this.#timers;
    const name = this.#names[request.name];
    if (now > this.lastResponseAt) this.lastResponseAt = now;
    this.#countBytes(request);
    counters[Counter.headerFields] += response.headerFields;
    counters[Counter.headerBytes] += response.headerBytes;
    counters[Counter.bodyBytes] += response.bodyBytes;
    this.#statuses[response.status]++;
    timers.firstByte.record(request.firstByteAt - request.sentAt);
    timers.headers.record(request.headAt - request.firstByteAt);
    timers.body.record(now - request.headAt);
    timers.service.record(now - request.sentAt);
    (ok ? name.okLatency : name.otherLatency).record(now - request.dueAt);
    name.outcomes[ok ? Outcome.ok : Outcome.failed]++;
    this.#log?.add(request, ok ? "ok" : "failed", response.status, now);
  }

  failed(request: Recorded, failure: Failure, now: number): void {
    this.#countBytes(request);
    // A refused or broken connection is not a fast request, so only a timeout is a sample.
    if (failure.code === "timeout") this.#recordWait(request, now);
    if (this.#errors[FAILURE_CODES.indexOf(failure.code)]++ === 0) this.#onNewError(failure);
    this.#names[request.name].outcomes[Outcome.failed]++;
    this.#log?.add(request, "failed", failure.code, now);
  }

  cancelled(request: Recorded, now: number): void {
    this.#countBytes(request);
    this.#recordWait(request, now);
    this.#names[request.name].outcomes[Outcome.cancelled]++;
    this.#log?.add(request, "cancelled", null, now);
  }

  #recordWait(request: Recorded, now: number): void {
    this.#names[request.name].otherLatency.record(now - request.dueAt);
    if (request.sentAt >= 0) this.#timers.service.record(now - request.sentAt);
  }

  #countBytes(request: Recorded): void {
    this.#counters[Counter.bytesSent] += request.bytesSent;
    this.#counters[Counter.bytesReceived] += request.bytesReceived;
  }
}
