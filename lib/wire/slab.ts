// Short-lived bytes share their memory: to allocate an array costs ten times more than to fill it.
import { latin1 } from "./bytes.ts";

const SLAB_BYTES = 16 * 1024;

let memory = new ArrayBuffer(0);
let slab = new Uint8Array(memory);
let used = 0;

/** Returns where in `slab` the room starts. */
function reserve(length: number): number {
  if (used + length > slab.length) {
    memory = new ArrayBuffer(Math.max(SLAB_BYTES, length));
    slab = new Uint8Array(memory);
    used = 0;
  }
  used += length;
  return used - length;
}

function putAscii(text: string, into: Uint8Array, at: number): number {
  for (let i = 0; i < text.length; i++) into[at + i] = text.charCodeAt(i);
  return at + text.length;
}

/** Three pieces of ASCII, and then bytes. */
export function joinInSlab(
  first: string,
  second: string,
  third: string,
  rest: Uint8Array,
): Uint8Array {
  const length = first.length + second.length + third.length + rest.length;
  const start = reserve(length);
  slab.set(rest, putAscii(third, slab, putAscii(second, slab, putAscii(first, slab, start))));
  return new Uint8Array(memory, start, length);
}

/** A copy of bytes that become text, one character for each, only if someone asks. */
export class LazyText {
  readonly #slab: Uint8Array;
  readonly #start: number;
  readonly #end: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.#start = reserve(end - start);
    this.#end = used;
    this.#slab = slab;
    slab.set(bytes.subarray(start, end), this.#start);
  }

  toString(): string {
    return latin1(this.#slab, this.#start, this.#end);
  }
}
