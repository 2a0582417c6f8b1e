// The rows of a run, from a CSV file or from objects.
import { InputError, quote, within } from "../base/input_error.ts";
import { checkList, checkObject } from "../base/shape.ts";
import type { Shard } from "../metrics/shards.ts";
import type { Table } from "../script/script_plan.ts";
import type { Scenario } from "./options.ts";

/** A path is relative to `module`, if there is one. */
export async function loadTable(
  data: NonNullable<Scenario["data"]>,
  module: string | null,
): Promise<Table> {
  if (typeof data !== "string" && !(data instanceof URL)) return tableOf(data);
  const [{ readCsv }, { fileURLToPath }, { dirname, resolve }] = await Promise.all([
    import("../input/csv.ts"),
    import("node:url"),
    import("node:path"),
  ]);
  if (data instanceof URL) return readCsv(fileURLToPath(data));
  return readCsv(
    module?.startsWith("file:") ? resolve(dirname(fileURLToPath(module)), data) : data,
  );
}

/** The rows that are this shard's alone. */
export function shareRows(table: Table, { index, count }: Shard): Table {
  if (table.rows.length < count) {
    throw new InputError(`there are fewer rows (${table.rows.length}) than shards`);
  }
  return { ...table, rows: table.rows.filter((_, row) => row % count === index) };
}

function tableOf(objects: readonly Record<string, unknown>[]): Table {
  if (checkList(objects).length === 0) throw new InputError("expected at least one row");
  checkObject(objects[0]);
  const columns = Object.keys(objects[0]);
  const rows = objects.map((object, i) =>
    within(`row ${i + 1}`, () => {
      checkObject(object, columns);
      return columns.map((column) => {
        if (["string", "number", "boolean"].includes(typeof object[column])) {
          return String(object[column]);
        }
        throw new InputError(`${quote(column)} must be text, a number or a boolean`);
      });
    })
  );
  return { columns, rows };
}
