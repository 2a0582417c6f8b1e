// Replies in the order that they finish, from a source that is read only as they are taken.
import { Fifo } from "../base/fifo.ts";
import type { JobInput, JobReply } from "./multi_get_options.ts";
import type { Scheduler, Ticket } from "./scheduler.ts";

export async function* streamJobs(
  source: Iterable<JobInput> | AsyncIterable<JobInput>,
  scheduler: Scheduler,
  create: (input: JobInput) => Ticket,
): AsyncGenerator<JobReply, void> {
  const isAsync = Symbol.asyncIterator in source;
  const iterator = isAsync ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  let unfinished = 0;
  const finished = new Fifo<Ticket>();
  let state = "open" as "open" | "reading" | "drained" | "left";
  let sourceFailure = null as { error: unknown } | null;
  let filling = false;
  let resume: (() => void) | null = null;
  const wake = (): void => {
    resume?.();
    resume = null;
  };

  const onFinish = (ticket: Ticket): void => {
    unfinished--;
    finished.push(ticket);
    // Refilling here, not when the reply is taken, lets the next requests leave in one batch.
    fill();
    wake();
  };
  const take = (step: IteratorResult<JobInput>): void => {
    state = step.done ? "drained" : "open";
    if (step.done) return;
    const ticket = create(step.value);
    ticket.onFinish = onFinish;
    unfinished++;
    scheduler.enqueue(ticket);
  };
  const fail = (error: unknown): void => {
    sourceFailure = { error };
    wake();
  };
  const fill = (): void => {
    if (filling) return;
    filling = true;
    try {
      while (
        state === "open" && !sourceFailure &&
        Math.max(unfinished, finished.length) < scheduler.concurrency
      ) {
        if (isAsync) readLater();
        else take(iterator.next() as IteratorResult<JobInput>);
      }
    } catch (error) {
      fail(error);
    }
    filling = false;
  };
  // A source that is slow to give the next request must not hold up the replies.
  const readLater = (): void => {
    state = "reading";
    Promise.resolve(iterator.next()).then((step) => {
      if (state === "left") return;
      take(step);
      fill();
      wake();
    }).catch(fail);
  };

  try {
    for (;;) {
      const ticket = finished.shift();
      fill();
      if (ticket) yield ticket.outcome();
      else if (finished.length > 0) continue;
      // What was started is delivered before the source's error.
      else if (unfinished === 0 && sourceFailure) throw sourceFailure.error;
      else if (unfinished === 0 && state === "drained") return;
      else await new Promise<void>((resolve) => resume = resolve);
    }
  } finally {
    const drained = state === "drained";
    state = "left";
    for (const ticket of scheduler.unfinished.newestFirst()) {
      if (ticket.onFinish === onFinish) ticket.cancel();
    }
    // Not awaited: a source that is blocked in a read would never answer.
    if (!drained) Promise.resolve(iterator.return?.()).catch(() => {});
  }
}
