// A table of formatted figures, for any renderer to lay out.

export type Tone = "good" | "bad" | "warn";

export interface RichCell {
  text: string;
  tone?: Tone;
  /** A lesser line under the text. */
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
}

export function richCell(cell: Cell): RichCell {
  return typeof cell === "string" ? { text: cell } : cell;
}
