// Standard output and standard error.
import { printable } from "../report/format.ts";
import { makeStyle, type Style } from "../report/style.ts";
import { utf8 } from "../wire/bytes.ts";

const CLEAR_LINE = "\r\x1b[K";

export class Stream {
  readonly isTerminal: boolean;
  readonly style: Style;
  /** Why a write failed, if one did. Nothing more is written after it. */
  failure: unknown = null;

  readonly #file: typeof Deno.stdout;
  #showsStatus = false;

  constructor(file: typeof Deno.stdout) {
    this.#file = file;
    this.isTerminal = file.isTerminal();
    this.style = makeStyle(this.isTerminal && !Deno.noColor);
  }

  /** Never throws: a closed pipe must not cost the run its other outputs. */
  write(text: string): void {
    let bytes = utf8(this.#showsStatus ? CLEAR_LINE + text : text);
    this.#showsStatus = false;
    while (bytes.length > 0 && this.failure === null) {
      try {
        bytes = bytes.subarray(this.#file.writeSync(bytes));
      } catch (error) {
        if (!(error instanceof Deno.errors.WouldBlock)) this.failure = error;
        // A parent process may have made the pipe non-blocking. Its reader needs a moment.
        else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      }
    }
  }

  /** A line that the next write replaces on a terminal, and an ordinary line elsewhere. */
  status(line: string): void {
    if (!this.isTerminal) return this.write(`${line}\n`);
    this.write(line.slice(0, columns() - 1));
    this.#showsStatus = true;
  }
}

export const stdout: Stream = new Stream(Deno.stdout);
export const stderr: Stream = new Stream(Deno.stderr);

export function printError(message: string): void {
  stderr.write(`${stderr.style.bad("loadgen:")} ${printable(message)}\n`);
}

function columns(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}
