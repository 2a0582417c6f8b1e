// A table from a CSV file, as a spreadsheet or a person saved it.
import { type Info, parse } from "csv-parse/sync";
import { InputError, quote } from "../base/input_error.ts";
import { MIB, readText } from "./input_file.ts";

const MAX_FILE_BYTES = 64 * MIB;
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
      text.slice(0, bad).split("\n").length,
      'it is not text; in Excel, save it as "CSV UTF-8"',
    );
  }
  const declared = /^"?sep=(.)"?(?=[\r\n])/i.exec(text);
  if (declared) text = text.slice(declared[0].length);

  let lastLine = 0;
  let records: { record: string[]; info: Info }[];
  try {
    records = parse(text, {
      delimiter: declared?.[1] ?? delimiterOf(text),
      record_delimiter: ["\r\n", "\n", "\r"],
      info: true,
      on_record: (record, { lines }) => (lastLine = lines, record),
      relax_column_count: true,
      relax_quotes: true,
      skip_records_with_empty_values: true,
      trim: true,
    }) as unknown as typeof records;
  } catch {
    // The parser's own message would quote the cell.
    throw refuse(
      lastLine + 1,
      "a quote is not closed, or text follows the closing one",
    );
  }

  const [heading, ...rest] = records;
  if (rest.length === 0) {
    throw new InputError(`${path} needs a row of column names, and at least one row below it`);
  }
  const columns = withoutEmptyEnd(heading.record, 0);
  const twin = columns.find((name, i) => name !== "" && columns.indexOf(name) < i);
  if (twin) throw refuse(heading.info.lines, `two columns are named ${quote(twin)}`);
  const rows = rest.map(({ record, info }) => {
    const cells = withoutEmptyEnd(record, columns.length);
    if (cells.length === columns.length) return cells;
    throw refuse(
      info.lines,
      `it has ${cells.length} cells, but line ${heading.info.lines} names ${columns.length} columns`,
    );
  });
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
