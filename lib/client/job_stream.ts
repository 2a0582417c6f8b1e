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
  const unfinished = new Set<Ticket>();
  const finished = new Fifo<Ticket>();
  let state = "open" as "open" | "reading" | "drained" | "left";
  let sourceFailure = null as { error: unknown } | null;
  let wake = (): void => {};

  const onFinish = (ticket: Ticket): void => {
    unfinished.delete(ticket);
    finished.push(ticket);
    wake();
  };
  const take = (step: IteratorResult<JobInput>): void => {
    state = step.done ? "drained" : "open";
    if (step.done) return;
    const ticket = create(step.value);
    ticket.onFinish = onFinish;
    unfinished.add(ticket);
    scheduler.enqueue(ticket);
  };
  const fail = (error: unknown): void => {
    sourceFailure = { error };
    wake();
  };
  // A source that is slow to give the next request must not hold up the replies.
  const fill = (): void => {
    while (
      state === "open" && !sourceFailure &&
      unfinished.size + finished.length < scheduler.concurrency
    ) {
      if (!isAsync) {
        take(iterator.next() as IteratorResult<JobInput>);
        continue;
      }
      state = "reading";
      Promise.resolve(iterator.next()).then((step) => {
        if (state === "left") return;
        take(step);
        fill();
        wake();
      }).catch(fail);
    }
  };

  try {
    for (;;) {
      const ticket = finished.shift();
      try {
        fill();
      } catch (error) {
        fail(error);
      }
      if (ticket) yield ticket.outcome();
      else if (finished.length > 0) continue;
      // What was started is delivered before the source's error.
      else if (unfinished.size === 0 && sourceFailure) throw sourceFailure.error;
      else if (unfinished.size === 0 && state === "drained") return;
      else await new Promise<void>((resolve) => wake = resolve);
    }
  } finally {
    const drained = state === "drained";
    state = "left";
    for (const ticket of [...unfinished].reverse()) ticket.cancel();
    // Not awaited: a source that is blocked in a read would never answer.
    if (!drained) Promise.resolve(iterator.return?.()).catch(() => {});
  }
}
