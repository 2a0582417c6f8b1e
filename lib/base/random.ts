/** A generator of numbers in [0, 1) that gives the same sequence for the same 32-bit seed. */
export function seededRandom(seed: number): () => number {
  // A Weyl sequence through the MurmurHash3 finalizer, whose constants these are.
  let state = seed | 0;
  return (): number => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
