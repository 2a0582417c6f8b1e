// Turns checked entries into those of a script, with their placeholders found and checked.
import { InputError, quote, within } from "../base/input_error.ts";
import { checkTlsOptions } from "../net/tls_options.ts";
import type { ScriptEntry, Table } from "../script/script_plan.ts";
import { bodyEscape, columnsOf, parseTemplate, type Template } from "../script/template.ts";
import type { PendingRequest } from "../script/types.ts";
import { percentDecoded } from "../wire/bytes.ts";
import { hasControlCharacter, type HeaderValues } from "../wire/request_encoder.ts";
import type { CheckedEntry } from "./plan_entries.ts";

/** A larger body is sent as it is. */
const MAX_TEMPLATE_BYTES = 16 * 1024 * 1024;

export function templatesOf(entry: CheckedEntry, table: Table | null): ScriptEntry["templates"] {
  if (!entry.templates && entry.common.length === 0) return null;
  const columns = table?.columns ?? null;
  const urlText = entry.urlText.replace(
    /%7B%7B((?:(?!%7[BD]).)*)%7D%7D/gi,
    (_, name) => `{{${new TextDecoder().decode(percentDecoded(name))}}}`,
  );
  const url = !entry.templates ? null : within(() => entry.place("url"), () => {
    const template = parseTemplate(urlText, "url", columns);
    for (const [, column] of urlText.split("?")[0].matchAll(/\/\{\{\s*([^{}]+?)\s*\}\}(?=\/|$)/g)) {
      checkColumn(
        table,
        column,
        (cell) => cell === "." || cell === "..",
        "is a dot segment, which would change the path",
      );
    }
    return template;
  });
  const headers = within(
    () => entry.place("headers"),
    () =>
      Object.entries(grouped(entry)).flatMap(([name, values]): [string, Template[]][] => {
        if (!entry.templates && !entry.common.some(([each]) => each === name)) return [];
        const found = (values ?? []).map((value) => parseTemplate(value, "none", columns));
        for (
          const column of found.flatMap((template) => template ? columnsOf(template) : [])
        ) {
          checkColumn(
            table,
            column,
            hasControlCharacter,
            "has a line break, so it cannot go in a header",
          );
        }
        return found.some(Boolean)
          ? [[
            name,
            found.map((template, i) => template ?? { parts: [values![i]], escape: "none" }),
          ]]
          : [];
      }),
  );
  const text = entry.templates ? textOf(entry.body) : null;
  const type = entry.headers.find(([name]) => name.toLowerCase() === "content-type")?.[1] ??
    undefined;
  const body = text === null
    ? null
    : within(entry.place("body"), () => parseTemplate(text, bodyEscape(type, text), columns));
  if (
    body &&
    entry.headers.some(([name, value]) => name.toLowerCase() === "content-length" && value !== null)
  ) {
    throw new InputError(
      `${entry.place("headers")}: Content-Length cannot be set for a body with placeholders`,
    );
  }
  return url || body || headers.length > 0 ? { url, headers, body } : null;
}

/** Whether the entry asks for anything that prepared bytes cannot do. */
export function needsScript(entry: CheckedEntry): boolean {
  const { before, after, timeoutMs, inactivityMs, tls, reuse, follow } = entry;
  return Boolean(before || after || timeoutMs || inactivityMs || tls || reuse === false || follow);
}

export async function scriptEntry(
  entry: CheckedEntry,
  name: string,
  templates: ScriptEntry["templates"],
  keepAlive: boolean,
): Promise<ScriptEntry> {
  const { url, method, body, timeoutMs, inactivityMs, follow } = entry;
  const request: PendingRequest = { url: url.href, method, headers: grouped(entry), name };
  if (body) request.body = body;
  if (timeoutMs) request.deadline = timeoutMs;
  if (inactivityMs) request.timeout = inactivityMs;
  if (follow !== undefined) request.maxRedirects = follow ? 10 : 0;
  if (entry.tls) request.tls = await checkTlsOptions(entry.tls, entry.place);
  // The run's own setting may be to close every connection, which this entry can overrule.
  if (!keepAlive) request.persistent = true;
  const use = { fresh: !(entry.reuse ?? true), closes: !(entry.keepAlive ?? keepAlive) };
  return {
    request,
    templates,
    before: entry.before,
    after: entry.after,
    weight: entry.weight ?? 1,
    use,
  };
}

function grouped({ headers }: CheckedEntry): Record<string, string[] | null> & HeaderValues {
  const byName: Record<string, string[] | null> = {};
  for (const [name, value] of headers) {
    const before = Object.hasOwn(byName, name) ? byName[name] ?? [] : [];
    Object.defineProperty(byName, name, {
      value: value === null ? null : [...before, value],
      enumerable: true,
      configurable: true,
    });
  }
  return byName;
}

/** Null unless the body is text that may have a placeholder. */
function textOf(body: Uint8Array | null): string | null {
  if (body === null || body.length > MAX_TEMPLATE_BYTES || !body.includes("{".charCodeAt(0))) {
    return null;
  }
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(body.slice());
  } catch {
    return null;
  }
}

/** The columns that have passed each check, since a long list may use one in every entry. */
const passed = new WeakMap<Table, Set<string>>();

function checkColumn(
  table: Table | null,
  column: string,
  isUnfit: (cell: string) => boolean,
  why: string,
): void {
  const at = table?.columns.indexOf(column) ?? -1;
  if (table === null || at < 0 || passed.get(table)?.has(column + why)) return;
  const row = table.rows.findIndex((cells) => isUnfit(cells[at]));
  if (row >= 0) throw new InputError(`${quote(column)} of data row ${row + 1} ${why}`);
  passed.set(table, (passed.get(table) ?? new Set<string>()).add(column + why));
}
