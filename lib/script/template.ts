// {{column}} and the built-in values, in the URL, the headers and the body of a listed request.
import { InputError, quote } from "../base/input_error.ts";
import { suggestion } from "../base/suggest.ts";

/** Where a value stands, which decides how it is escaped. */
export type Escape = "url" | "json" | "xml" | "none";

export type Part = string | { column: string } | { builtIn: "seq" | "uuid" } | {
  min: number;
  max: number;
};

/** Plain data, so that it can go to a worker. */
export interface Template {
  parts: Part[];
  escape: Escape;
}

/** One request's source of values. */
export interface Values {
  readonly row: Readonly<Record<string, string>>;
  seq(): number;
  random(): number;
}

const PLACEHOLDER = /\{\{\s*([^{}"\s][^{}"]{0,200}?)\s*\}\}/;

const ESCAPES: Record<Escape, (value: string) => string> = {
  url: (value) => encodeURIComponent(value.toWellFormed()),
  json: (value) => JSON.stringify(value).slice(1, -1),
  xml: (value) => value.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`),
  none: (value) => value,
};

/** Null if the text has no placeholder. `columns` is null if the run has no data. */
export function parseTemplate(
  text: string,
  escape: Escape,
  columns: readonly string[] | null,
): Template | null {
  if (!text.includes("{{")) return null;
  const parts = text.split(PLACEHOLDER).map((piece, i) =>
    i % 2 === 0 ? piece : parsePlaceholder(piece, columns)
  );
  return parts.length === 1 ? null : { parts, escape };
}

function parsePlaceholder(name: string, columns: readonly string[] | null): Part {
  if (columns?.includes(name)) return { column: name };
  if (name === "$seq" || name === "$uuid") return { builtIn: name === "$seq" ? "seq" : "uuid" };
  const [, min, max] = /^\$int:(-?\d{1,15}):(-?\d{1,15})$/.exec(name) ?? [];
  if (min && Number(min) <= Number(max)) return { min: Number(min), max: Number(max) };
  if (name.startsWith("$")) {
    throw new InputError(
      `{{${name}}} is not {{$seq}}, {{$uuid}} or {{$int:MIN:MAX}}${
        suggestion(name, ["$seq", "$uuid"])
      }`,
    );
  }
  if (columns === null) {
    throw new InputError(`{{${name}}} needs a column of that name: give --data FILE.csv`);
  }
  const hint = suggestion(name, columns) || `; the columns are ${columns.slice(0, 10).join(", ")}`;
  throw new InputError(`there is no column ${quote(name)}${hint}`);
}

/** How values are escaped in a body: by its Content-Type, or else by its look. */
export function bodyEscape(contentType: string | undefined, body: string): Escape {
  if (contentType === undefined) {
    return /^\s*(\[|\{\s*")/.test(body)
      ? "json"
      : /^[\w.%[\]-]+=\S*$/.test(body.replace(/\{\{[^{}]*\}\}/g, ""))
      ? "url"
      : "none";
  }
  return /json/i.test(contentType)
    ? "json"
    : /urlencoded/i.test(contentType)
    ? "url"
    : /xml|html/i.test(contentType)
    ? "xml"
    : "none";
}

export function fill({ parts, escape }: Template, values: Values): string {
  let text = "";
  for (const part of parts) {
    if (typeof part === "string") text += part;
    else if ("column" in part) text += ESCAPES[escape](values.row[part.column]);
    else if ("min" in part) {
      text += part.min + Math.floor(values.random() * (part.max - part.min + 1));
    } else text += part.builtIn === "seq" ? values.seq() : crypto.randomUUID();
  }
  return text;
}

export function columnsOf({ parts }: Template): string[] {
  return parts.flatMap((part) => typeof part !== "string" && "column" in part ? [part.column] : []);
}
