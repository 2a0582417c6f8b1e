// A table from a CSV file, as a spreadsheet or a person saved it.
import { parse } from "csv-parse/sync";
import { InputError, quote } from "../base/input_error.ts";
import { countLineEnds, MIB, readText } from "./input_file.ts";

const MAX_FILE_BYTES = 64 * MIB;
/** Short rows take many times their size in memory. A full sheet of a spreadsheet is within these. */
const MAX_ROWS = 2_000_000;
const MAX_COLUMNS = 20_000;
const DELIMITERS = [",", ";", "\t", "|"];

/** The first row that is not empty names the columns. */
export function readCsv(path: string): { path: string; columns: string[]; rows: string[][] } {
  const refuse = (line: number, why: string): InputError =>
    new InputError(`${path}, line ${line}: ${why}`);
  // deno-lint-ignore no-control-regex
  let text = readText(path, MAX_FILE_BYTES).replace(/\x1a$/, "");
  const bad = text.indexOf("\0");
  if (bad >= 0) {
    throw refuse(
      1 + countLineEnds(text, 0, bad),
      'it is not text; in Excel, save it as "CSV UTF-8"',
    );
  }
  const declared = /^"?sep=(.)"?(?=[\r\n])/i.exec(text);
  if (declared) text = text.slice(declared[0].length);

  let columns: string[] = [];
  const rows: string[][] = [];
  let [headingLine, lastLine, count] = [0, 0, 0];
  const onRecord = (record: string[], line: number): void => {
    lastLine = line;
    if (count++ > MAX_ROWS) throw refuse(line, "it is over the limit of 2,000,000 rows");
    if (record.every((cell) => cell.trim() === "")) return;
    const cells = withoutEmptyEnd(record, columns.length);
    if (headingLine === 0) {
      [columns, headingLine] = [cells, line];
      if (cells.length > MAX_COLUMNS) throw refuse(line, "it is over the limit of 20,000 columns");
      const names = new Set<string>();
      const twin = cells.find((name) => name !== "" && names.size === names.add(name).size);
      if (twin) throw refuse(line, `two columns are named ${quote(twin)}`);
    } else if (cells.length === columns.length) {
      rows.push(cells);
    } else {
      throw refuse(
        line,
        `it has ${cells.length} cells, but line ${headingLine} names ${columns.length} columns`,
      );
    }
  };

  // For each row of another width the parser makes an Error, whose stack is most of the cost.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    parse(text, {
      delimiter: declared?.[1] ?? delimiterOf(text),
      record_delimiter: ["\r\n", "\n", "\r"],
      on_record: (record, { lines }) => void onRecord(record, lines),
      relax_column_count: true,
      relax_quotes: true,
      skip_empty_lines: true,
      trim: true,
    });
  } catch (error) {
    if (error instanceof InputError) throw error;
    // The parser's own message would quote the cell.
    throw refuse(lastLine + 1, "a quote is not closed, or text follows the closing one");
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
  if (rows.length === 0) {
    throw new InputError(`${path} needs a row of column names, and at least one row below it`);
  }
  return { path, columns, rows };
}

/** The one that splits the heading into the most cells. */
function delimiterOf(text: string): string {
  const heading = /^.*[^\s,;|"].*$/m.exec(text.slice(0, 64 * 1024).replace(/"[^"]+"/g, "x"))?.[0] ??
    "";
  return DELIMITERS.reduce((best, each) =>
    heading.split(each).length > heading.split(best).length ? each : best
  );
}

function withoutEmptyEnd(cells: string[], keep: number): string[] {
  let end = cells.length;
  while (end > keep && cells[end - 1] === "") end--;
  return cells.slice(0, end);
}
