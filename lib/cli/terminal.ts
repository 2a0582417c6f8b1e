// Standard output and standard error.
import { printable } from "../base/printable.ts";
import { writeAllSync } from "../metrics/logger.ts";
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
    const bytes = utf8(this.#showsStatus ? CLEAR_LINE + text : text);
    this.#showsStatus = false;
    try {
      if (this.failure === null) writeAllSync(this.#file, bytes);
    } catch (error) {
      this.failure = error;
    }
  }

  /** For a scenario's log, which may be long and its reader slow. It does not block the thread. */
  writeBytes(bytes: Uint8Array): Promise<number> {
    if (!this.isTerminal) return this.#file.write(bytes);
    stderr.write("");
    return Promise.resolve(this.#file.writeSync(bytes));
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
