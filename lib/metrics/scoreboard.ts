// The figures of a run in one SharedArrayBuffer, which any thread can read at any time.
import { Histogram } from "./histogram.ts";
import { Counter, Outcome, Slot, type SlotShape, type Timer } from "./slot.ts";

export interface BoardShape extends SlotShape {
  readonly workers: number;
}

/** What another thread needs to open the same board. It survives postMessage. */
export interface SharedBoard {
  readonly shape: BoardShape;
  readonly buffer: SharedArrayBuffer;
}

export type Outcomes = Record<keyof typeof Outcome, number>;
export type Totals = Record<keyof typeof Counter, number> & Outcomes & { inFlight: number };

export class Scoreboard {
  readonly shared: SharedBoard;
  readonly slots: readonly Slot[];

  static create(shape: BoardShape): Scoreboard {
    const buffer = new SharedArrayBuffer(shape.workers * Slot.byteLength(shape));
    return new Scoreboard({ shape, buffer });
  }

  constructor(shared: SharedBoard) {
    const { shape, buffer } = this.shared = shared;
    this.slots = Array.from(
      { length: shape.workers },
      (_, worker) => new Slot(buffer, worker * Slot.byteLength(shape), shape),
    );
  }

  /** The sums over all workers, or the figures of one. */
  totals(worker?: number): Totals {
    const slots = worker === undefined ? this.slots : [this.slots[worker]];
    const totals = sumOutcomes(slots) as Totals;
    for (const [name, at] of Object.entries(Counter)) {
      totals[name as keyof typeof Counter] = sum(slots, (slot) => slot.counters[at]);
    }
    totals.inFlight = Math.max(0, totals.started - totals.ok - totals.failed - totals.cancelled);
    return totals;
  }

  outcomesOf(name: number): Outcomes {
    return sumOutcomes(this.slots, name);
  }

  /** Complete responses by status. */
  statuses(): Record<string, number> {
    return this.#tally((slot) => slot.statuses, String);
  }

  /** Requests without a complete response, by code. */
  errors(): Record<string, number> {
    return this.#tally((slot) => slot.errors, (at) => this.shared.shape.errorCodes[at]);
  }

  timer(timer: Timer): Histogram {
    return this.slots.reduce((all, slot) => all.add(slot.timers[timer]), new Histogram());
  }

  /** Adds the latency samples of all workers to `into`: of every name and outcome by default. */
  addLatency(into: Histogram, only: { name?: number; ok?: boolean } = {}): Histogram {
    for (const slot of this.slots) {
      for (const name of only.name === undefined ? slot.names : [slot.names[only.name]]) {
        into.add(name.okLatency);
        if (!only.ok) into.add(name.otherLatency);
      }
    }
    return into;
  }

  #tally(
    cellsOf: (slot: Slot) => Float64Array,
    key: (at: number) => string,
  ): Record<string, number> {
    const counts: Record<string, number> = {};
    for (const slot of this.slots) {
      cellsOf(slot).forEach((count, at) => {
        if (count > 0) counts[key(at)] = (counts[key(at)] ?? 0) + count;
      });
    }
    return counts;
  }
}

function sumOutcomes(slots: readonly Slot[], name?: number): Outcomes {
  const names = slots.flatMap((slot) => name === undefined ? slot.names : [slot.names[name]]);
  const count = (at: number): number => sum(names, (each) => each.outcomes[at]);
  // Ends are read before starts, so that a request in between cannot look finished but unstarted.
  return {
    ok: count(Outcome.ok),
    failed: count(Outcome.failed),
    cancelled: count(Outcome.cancelled),
    started: count(Outcome.started),
  };
}

function sum<T>(items: readonly T[], valueOf: (item: T) => number): number {
  return items.reduce((total, item) => total + valueOf(item), 0);
}
