/** A generator of numbers in [0, 1) that gives the same sequence for the same seed and stream. */
export function seededRandom(seed: number, stream = 0): () => number {
  // A Weyl sequence through the MurmurHash3 finalizer, whose constants these are.
  let state = seed | 0;
  // Each stream has a step of its own, so that none is a shifted copy of another.
  const step = (0x9e3779b9 + Math.imul(stream, 0x6a09e666)) | 1;
  return (): number => {
    state = (state + step) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
