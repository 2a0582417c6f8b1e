// A table of formatted figures, for any renderer to lay out.

export type Tone = "good" | "bad" | "warn";

export interface RichCell {
  text: string;
  tone?: Tone;
  /** Goes before the text, so that the tone does not rest on colour alone. */
  sign?: string;
  /** Whether the text is a user's or a server's, rather than ours. */
  foreign?: boolean;
  /** A lesser line under the text. It counts as foreign. */
  detail?: string;
}

export type Cell = string | RichCell;

export interface Table {
  title: string;
  /** How to read it. */
  note?: string;
  columns: readonly string[];
  rows: readonly (readonly Cell[])[];
  /** The columns, besides the first, that hold words rather than numbers. */
  textColumns?: readonly number[];
  /** The titles of the columns that a narrow screen can do without. */
  minorColumns?: readonly string[];
  /** Whether the order of its rows means nothing, so that a reader may change it. */
  sortable?: boolean;
}

export function richCell(cell: Cell): RichCell {
  return typeof cell === "string" ? { text: cell } : cell;
}

/** The table with only the columns of those titles, after its first. */
export function pickColumns(table: Table, titles: readonly string[]): Table {
  const kept = [0, ...titles.map((title) => table.columns.lastIndexOf(title))];
  return {
    title: table.title,
    note: table.note,
    columns: kept.map((column) => table.columns[column]),
    rows: table.rows.map((row) => kept.map((column) => row[column])),
  };
}
