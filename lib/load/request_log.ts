// The lines of `--log`: one for each request, as TSV, CSV or JSON Lines.
import { InputError } from "../base/input_error.ts";
import { tabSeparated } from "../metrics/logger.ts";
import type { Recorded } from "./recorder.ts";

export type LogFormat = "tsv" | "csv" | "jsonl";

const COLUMNS = [
  "time",
  "worker",
  "user",
  "name",
  "method",
  "url",
  "outcome",
  "status",
  "error",
  "latencyMs",
  "dnsMs",
  "connectMs",
  "tlsMs",
  "firstByteMs",
  "headersMs",
  "bodyMs",
  "bytesSent",
  "bytesReceived",
];
const MAX_REMEMBERED = 1000;

export function logFormatOf(path: string): LogFormat {
  const ending = /\.(\w+)$/.exec(path)?.[1].toLowerCase();
  if (ending === "json") {
    throw new InputError("the log has a line for each request, so name it .jsonl");
  }
  return ending === "csv" ? "csv" : ending === "jsonl" || ending === "ndjson" ? "jsonl" : "tsv";
}

export function logHeading(format: LogFormat): string {
  return format === "jsonl" ? "" : `${COLUMNS.join(format === "csv" ? "," : "\t")}\n`;
}

/** A spreadsheet would run a cell that starts like a formula. */
function cell(text: string): string {
  return tabSeparated([/^[=+\-@]/.test(text) ? `'${text}` : text]);
}

const QUOTE: Record<LogFormat, (text: string) => string> = {
  tsv: (text) => cell(text).replace(/^"/, "'\""),
  csv: (text) => /[",;]/.test(text) ? `"${cell(text).replaceAll('"', '""')}"` : cell(text),
  jsonl: (text) => JSON.stringify(text),
};

export class RequestLog {
  readonly #write: (line: string) => void;
  readonly #names: () => readonly string[];
  readonly #quote: (text: string) => string;
  /** What stands before each column's value, and after the last. */
  readonly #marks: string[];
  readonly #absent: string;
  readonly #worker: number;
  readonly #quoted = new Map<string, string>();
  #lastMs = 0;
  #lastTime = "";

  constructor(
    format: LogFormat,
    worker: number,
    names: () => readonly string[],
    write: (line: string) => void,
  ) {
    const json = format === "jsonl";
    this.#write = write;
    this.#names = names;
    this.#worker = worker;
    this.#quote = QUOTE[format];
    this.#absent = json ? "null" : "";
    this.#marks = COLUMNS.map((column, i) =>
      json ? `${i ? "," : "{"}"${column}":` : !i ? "" : format === "csv" ? "," : "\t"
    );
    this.#marks.push(json ? "}" : "");
  }

  /** `detail` is the status of a complete response, or else the code of the error, if any. */
  add(
    request: Recorded,
    outcome: "ok" | "failed" | "cancelled",
    detail: number | string | null,
    now: number,
  ): void {
    const mark = this.#marks;
    const absent = this.#absent;
    const { dialed } = request;
    const ms = (value: number | undefined): string => value! >= 0 ? milliseconds(value!) : absent;
    this.#write(
      mark[0] + this.#time(request.dueAt) + mark[1] + this.#worker + mark[2] + request.userId +
        mark[3] + this.#text(this.#names()[request.name]) + mark[4] + this.#text(request.method) +
        mark[5] + this.#text(request.shownUrl) + mark[6] + this.#text(outcome) +
        mark[7] + (typeof detail === "number" ? detail : absent) +
        mark[8] + (typeof detail === "string" ? this.#text(detail) : absent) +
        mark[9] + ms(now - request.dueAt) + mark[10] +
        ms(dialed?.dns?.reused === false ? dialed.dns.ms : NaN) +
        mark[11] + ms(dialed?.connectMs) + mark[12] + ms(dialed?.tlsMs) +
        mark[13] + ms(request.firstByteAt - request.sentAt) + mark[14] +
        ms(request.headAt - request.firstByteAt) +
        mark[15] + ms(now - request.headAt) + mark[16] + request.bytesSent + mark[17] +
        request.bytesReceived + mark[18],
    );
  }

  #time(at: number): string {
    const epochMs = Math.floor(performance.timeOrigin + at);
    if (epochMs !== this.#lastMs) {
      [this.#lastMs, this.#lastTime] = [epochMs, this.#quote(new Date(epochMs).toISOString())];
    }
    return this.#lastTime;
  }

  #text(text: string): string {
    let quoted = this.#quoted.get(text);
    if (quoted === undefined) {
      quoted = this.#quote(text);
      if (this.#quoted.size < MAX_REMEMBERED) this.#quoted.set(text, quoted);
    }
    return quoted;
  }
}

/** Three decimals, from whole numbers, which print much faster than fractions. */
function milliseconds(ms: number): string {
  const micros = Math.round(ms * 1000);
  const part = micros % 1000;
  return micros === 0
    ? "0"
    : `${(micros - part) / 1000}${part < 10 ? ".00" : part < 100 ? ".0" : "."}${part}`;
}
