import assert from "node:assert/strict";
import * as fc from "fast-check";
import { ReplyHeaders } from "../lib/client/reply_headers.ts";
import { parseFields } from "../lib/wire/field_section.ts";
import { SEEDED } from "./support/checks.ts";

Deno.test("looking a name up in the text gives what a full parse gives", async () => {
  const name = fc.constantFrom("a", "A", "ab", "b-a", "a ");
  const value = fc.array(
    fc.constantFrom("a", "a:", " ", "\t", "\0", "\r", "\xa0", "\xc9", "\r\n a", "x"),
    { maxLength: 4 },
  );
  const line = fc.tuple(name, value).map(([each, parts]) => `${each}:${parts.join("")}x`);
  await fc.assert(
    fc.property(
      fc.array(line, { maxLength: 4 }),
      fc.constantFrom("\r\n", "\n"),
      name,
      (lines, end, wanted) => {
        const text = lines.join(end);
        assert.deepEqual(
          new ReplyHeaders(text).getAll(wanted),
          new ReplyHeaders(parseFields(text)).getAll(wanted),
        );
      },
    ),
    { ...SEEDED, numRuns: 5000 },
  );
});
