// Reads the files that flags name.
import { InputError, reasonOf } from "../base/input_error.ts";
import { concat, CR, LF } from "../wire/bytes.ts";

export const MIB = 1024 * 1024;

/** The bytes of a file, or of standard input for "-". One past `maxBytes` is refused. */
export function readBytes(path: string, maxBytes: number): Uint8Array {
  const name = path === "-" ? "standard input" : path;
  const tooLarge = new InputError(
    `${name} is over the limit of ${maxBytes / MIB} MiB`,
  );
  try {
    using file = path === "-" ? null : Deno.openSync(path);
    const size = file?.statSync().size ?? 0;
    if (size > maxBytes) throw tooLarge;
    // A pipe or a device has no size, so the limit is also kept while reading.
    const parts: Uint8Array[] = [];
    let buffer = new Uint8Array(size || 64 * 1024);
    for (let total = 0;;) {
      if (buffer.length === 0) buffer = new Uint8Array(64 * 1024);
      const length = (file ?? Deno.stdin).readSync(buffer);
      if (length === null) return parts.length === 1 ? parts[0] : concat(parts);
      if ((total += length) > maxBytes) throw tooLarge;
      parts.push(buffer.subarray(0, length));
      buffer = buffer.subarray(length);
    }
  } catch (error) {
    throw error === tooLarge ? error : new InputError(`cannot read ${name}: ${reasonOf(error)}`);
  }
}

/** A text file in UTF-8, or in UTF-16 as Windows saves it. Any other encoding would be a guess. */
export function readText(path: string, maxBytes: number): string {
  const bytes = readBytes(path, maxBytes);
  try {
    return decodeText(bytes, true);
  } catch {
    const text = decodeText(bytes, false);
    const line = 1 + countLineEnds(text, 0, text.indexOf("\ufffd"));
    throw new InputError(
      `${
        path === "-" ? "standard input" : path
      }, line ${line}: it is not UTF-8; save the file as UTF-8`,
    );
  }
}

/** CR LF is one line end, and so is either alone. */
export function countLineEnds(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code === LF || (code === CR && text.charCodeAt(at + 1) !== LF)) count++;
  }
  return count;
}

/** Without its byte-order mark. Unless `fatal`, bytes that are not text become U+FFFD. */
export function decodeText(bytes: Uint8Array, fatal: boolean): string {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  return new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8", { fatal }).decode(bytes);
}
