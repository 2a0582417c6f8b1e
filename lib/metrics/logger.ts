// A log whose calls only queue a line. The lines are written in batches.
import { InputError } from "../base/input_error.ts";

/** Where a logger writes: a file or standard stream, a web stream of bytes, or a function of text. */
export type LogSink =
  | { writeSync(bytes: Uint8Array): number }
  | { write(bytes: Uint8Array): Promise<number> }
  | WritableStream<Uint8Array>
  | ((text: string) => unknown);

/** Makes one line, without its end, of the arguments of a call. */
export type LogFormatter = (fields: unknown[]) => string;

/** What `createLogger` returns. */
export interface Logger {
  /** Queues a line. Throws once the logger is closed. */
  log(...fields: unknown[]): void;
  /** Lines that found the queue full. A line in the log says so too. */
  readonly dropped: number;
  /** Waits for the last line, and leaves the sink open. Rejects if the sink failed. */
  close(): Promise<void>;
}

const BATCH_LENGTH = 64 * 1024;
const BATCH_DELAY_MS = 50;
/** What may wait for a sink that is slow and can only be written asynchronously. */
const MAX_QUEUED_LENGTH = 8 * 1024 * 1024;

const encoder = new TextEncoder();
const ESCAPES: Record<string, string> = { "\t": "\\t", "\n": "\\n", "\r": "\\r", "\\": "\\\\" };

/** Tab-separated. Tabs, line ends and other control characters in a field are escaped. */
export function tabSeparated(fields: unknown[]): string {
  return fields.map((field) =>
    textOf(field).replace(
      /[\p{Cc}\\]/gu,
      (char) => ESCAPES[char] ?? `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`,
    )
  ).join("\t");
}

function textOf(field: unknown): string {
  if (field instanceof Date) return field.toJSON() ?? "";
  const isData = typeof field === "object" && field !== null && !(field instanceof Error) &&
    !(field instanceof URL);
  return isData
    ? Deno.inspect(field, { breakLength: Infinity, compact: true, colors: false })
    : String(field);
}

/**
 * Makes a logger, by default of tab-separated lines on standard output.
 *
 * A sink with `writeSync`, such as a file, never loses a line: a caller that outruns it waits for a
 * batch now and then. For any other, 8 MiB may wait; lines past that are dropped and counted.
 */
export function createLogger(
  sink: LogSink = Deno.stdout,
  formatter: LogFormatter = tabSeparated,
): Logger {
  if (typeof formatter !== "function") throw new InputError("formatter: expected a function");
  const write = writerFor(sink);
  let queued = "";
  let dropped = 0;
  let unreported = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let writing: Promise<void> | null = null;
  let failure: { error: unknown } | null = null;
  let closed = false;

  const fail = (error: unknown): void => void (failure ??= { error });
  const flush = (): void => {
    clearTimeout(timer);
    timer = undefined;
    if (writing !== null || failure !== null || queued === "") return;
    const text = unreported > 0
      ? `${queued}${formatter([`${unreported} log lines were dropped`])}\n`
      : queued;
    [queued, unreported] = ["", 0];
    try {
      const pending = write(text);
      if (pending instanceof Promise) {
        writing = pending.catch(fail).then(() => (writing = null, flush()));
      }
    } catch (error) {
      fail(error);
    }
  };

  return {
    log(...fields): void {
      if (closed) throw new InputError("the logger is closed");
      if (failure !== null || queued.length > MAX_QUEUED_LENGTH) {
        dropped++;
        unreported++;
        return;
      }
      queued += `${formatter(fields)}\n`;
      if (queued.length >= BATCH_LENGTH && writing === null) flush();
      else timer ??= setTimeout(flush, BATCH_DELAY_MS);
    },
    get dropped(): number {
      return dropped;
    },
    async close(): Promise<void> {
      closed = true;
      for (flush(); writing !== null;) await writing;
      if (failure !== null) throw failure.error;
    },
  };
}

function writerFor(sink: LogSink): (text: string) => unknown {
  if (typeof sink === "function") return sink;
  if (sink instanceof WritableStream) {
    return async (text) => {
      const writer = sink.getWriter();
      await writer.write(encoder.encode(text)).finally(() => writer.releaseLock());
    };
  }
  if (typeof sink === "object" && sink !== null && "writeSync" in sink) {
    return (text) => writeAllSync(sink, encoder.encode(text));
  }
  if (typeof sink?.write !== "function") {
    throw new InputError("sink: expected a file, a WritableStream or a function");
  }
  return async (text) => {
    for (let bytes = encoder.encode(text); bytes.length > 0;) {
      bytes = bytes.subarray(await sink.write(bytes));
    }
  };
}

export function writeAllSync(
  file: { writeSync(bytes: Uint8Array): number },
  bytes: Uint8Array,
): void {
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(file.writeSync(bytes));
    } catch (error) {
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      // A parent process may have made the pipe non-blocking. Its reader needs a moment.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}
