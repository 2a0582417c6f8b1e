// Short-lived bytes share their memory: to allocate an array costs ten times more than to fill it.
import { latin1 } from "./bytes.ts";

class Slab {
  memory = new ArrayBuffer(0);
  bytes = new Uint8Array(this.memory);
  readonly #size: number;
  #used = 0;

  constructor(size: number) {
    this.#size = size;
  }

  /** Returns where the room starts. `memory` and `bytes` may be new ones afterwards. */
  reserve(length: number): number {
    if (this.#used + length > this.bytes.length) {
      this.memory = new ArrayBuffer(Math.max(this.#size, length));
      this.bytes = new Uint8Array(this.memory);
      this.#used = 0;
    }
    this.#used += length;
    return this.#used - length;
  }
}

const requests = new Slab(16 * 1024);
/** Small, and apart from the requests, since one reply that is kept holds on to all of it. */
const texts = new Slab(2 * 1024);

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
  const start = requests.reserve(length);
  const { memory, bytes: slab } = requests;
  slab.set(rest, putAscii(third, slab, putAscii(second, slab, putAscii(first, slab, start))));
  return new Uint8Array(memory, start, length);
}

/** A copy of bytes that become text, one character for each, only if someone asks. */
export class LazyText {
  readonly #slab: Uint8Array;
  readonly #start: number;
  readonly #end: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.#start = texts.reserve(end - start);
    this.#end = this.#start + end - start;
    this.#slab = texts.bytes;
    this.#slab.set(bytes.subarray(start, end), this.#start);
  }

  toString(): string {
    return latin1(this.#slab, this.#start, this.#end);
  }
}
