// A histogram of milliseconds that can live in shared memory.
//
// A value's bucket is the exponent and the top 9 mantissa bits of its float32 form. A bucket is
// thus at most 1/512 of its values wide, and its middle is within 0.098% of each of them.

/** Mantissa bits that tell buckets apart. */
export const FULL_PRECISION = 9;

/** Buckets cover 2^-10 ms (0.98 µs) to 2^23 ms (2.3 hours); one more at each end takes the rest. */
const LOWEST_EXPONENT = -10;
const OCTAVES = 33;
const LAST_BUCKET = (OCTAVES << FULL_PRECISION) + 1;
const BUCKET_SHIFT = 23 - FULL_PRECISION;
const BUCKET_BIAS = ((127 + LOWEST_EXPONENT) << FULL_PRECISION) - 1;

const COUNT = 0;
const SUM = 1;
const MIN = 2;
const MAX = 3;
const BUCKETS = 4;

/** The length of the Float64Array behind one histogram. Doubles count exactly up to 2^53. */
export const HISTOGRAM_CELLS = BUCKETS + LAST_BUCKET + 1;

const asFloat = new Float32Array(1);
const asBits = new Int32Array(asFloat.buffer);

/** A histogram as a result stores it. */
export interface StoredHistogram {
  /** The least sample, in milliseconds. */
  min: number;
  /** The greatest. */
  max: number;
  /** Of all samples. */
  sum: number;
  /** Pairs of a bucket's distance from the one before (the first: from 0) and its count. */
  buckets: number[];
}

/** Milliseconds. Without samples, all but `count` are null. */
export interface LatencySummary {
  /** The number of samples. */
  count: number;
  /** The least. */
  min: number | null;
  /** The average. */
  mean: number | null;
  /** The median. */
  p50: number | null;
  /** The 90th percentile. */
  p90: number | null;
  /** The 95th percentile. */
  p95: number | null;
  /** The 99th percentile. */
  p99: number | null;
  /** The 99.9th percentile. */
  p999: number | null;
  /** The greatest. */
  max: number | null;
}

function bucketOf(ms: number): number {
  asFloat[0] = ms;
  const bucket = (asBits[0] >> BUCKET_SHIFT) - BUCKET_BIAS;
  return bucket < 0 ? 0 : bucket > LAST_BUCKET ? LAST_BUCKET : bucket;
}

function middleOf(bucket: number): number {
  if (bucket === 0) return 0;
  if (bucket === LAST_BUCKET) return Infinity;
  asBits[0] = ((bucket + BUCKET_BIAS) << BUCKET_SHIFT) | (1 << (BUCKET_SHIFT - 1));
  return asFloat[0];
}

/** One thread may record while others `add` it to histograms of their own. */
export class Histogram {
  readonly #cells: Float64Array;

  constructor(cells: Float64Array = new Float64Array(HISTOGRAM_CELLS)) {
    this.#cells = cells;
  }

  static fromStored(stored: StoredHistogram): Histogram {
    return new Histogram().addStored(stored);
  }

  get count(): number {
    return this.#cells[COUNT];
  }

  record(ms: number): void {
    const cells = this.#cells;
    if (ms > cells[MAX]) cells[MAX] = ms;
    if (ms < cells[MIN] || cells[COUNT] === 0) cells[MIN] = ms;
    cells[BUCKETS + bucketOf(ms)]++;
    cells[SUM] += ms;
    cells[COUNT]++;
  }

  add(other: Histogram): this {
    const from = other.#cells;
    if (from[COUNT] === 0) return this;
    const cells = this.#cells;
    const [min, max] = [from[MIN], from[MAX]];
    this.#widen(min, max, from[SUM]);
    // The count comes from the buckets, so the two agree even while `other` is being written.
    for (let at = BUCKETS + bucketOf(min), last = BUCKETS + bucketOf(max); at <= last; at++) {
      const count = from[at];
      if (count === 0) continue;
      cells[at] += count;
      cells[COUNT] += count;
    }
    return this;
  }

  addStored(stored: StoredHistogram): this {
    if (stored.buckets.length === 0) return this;
    const cells = this.#cells;
    this.#widen(stored.min, stored.max, stored.sum);
    const [first, last] = [bucketOf(stored.min), bucketOf(stored.max)];
    for (let i = 0, bucket = 0; i < stored.buckets.length; i += 2) {
      bucket += stored.buckets[i];
      cells[BUCKETS + Math.min(Math.max(bucket, first), last)] += stored.buckets[i + 1];
      cells[COUNT] += stored.buckets[i + 1];
    }
    return this;
  }

  /** Leaves the samples that came after the copy `earlier`. Min and max become approximate. */
  subtract(earlier: Histogram): this {
    const cells = this.#cells;
    const [min, max] = [cells[MIN], cells[MAX]];
    const sum = Math.max(0, cells[SUM] - earlier.#cells[SUM]);
    cells.fill(0, 0, BUCKETS);
    for (let bucket = bucketOf(min), last = bucketOf(max); bucket <= last; bucket++) {
      const count = cells[BUCKETS + bucket] -= earlier.#cells[BUCKETS + bucket];
      if (count === 0) continue;
      const value = Math.min(Math.max(middleOf(bucket), min), max);
      this.#widen(value, value, 0);
      cells[COUNT] += count;
    }
    if (cells[COUNT] > 0) cells[SUM] = sum;
    return this;
  }

  clear(): this {
    const cells = this.#cells;
    cells.fill(0, BUCKETS + bucketOf(cells[MIN]), BUCKETS + bucketOf(cells[MAX]) + 1);
    cells.fill(0, 0, BUCKETS);
    return this;
  }

  /** The smallest sample that at least `percent` of all samples do not exceed. */
  percentile(percent: number): number | null {
    const cells = this.#cells;
    if (cells[COUNT] === 0) return null;
    // Rounding first keeps 99.9% of 1,000 from becoming 999.0000000000001, and so the 1,000th.
    const rank = Math.ceil(Number((cells[COUNT] * percent / 100).toPrecision(15)));
    if (rank <= 1) return rounded(cells[MIN]);
    if (rank >= cells[COUNT]) return rounded(cells[MAX]);
    let bucket = bucketOf(cells[MIN]);
    let seen = cells[BUCKETS + bucket];
    while (seen < rank && bucket < LAST_BUCKET) seen += cells[BUCKETS + ++bucket];
    return rounded(this.#valueOf(bucket));
  }

  summary(): LatencySummary {
    const { count } = this;
    return {
      count,
      min: this.percentile(0),
      mean: count === 0 ? null : rounded(this.#cells[SUM] / count),
      p50: this.percentile(50),
      p90: this.percentile(90),
      p95: this.percentile(95),
      p99: this.percentile(99),
      p999: this.percentile(99.9),
      max: this.percentile(100),
    };
  }

  /** Calls `visit` for each bucket that has samples, from the lowest. */
  forEach(visit: (ms: number, count: number) => void): void {
    this.#forEachBucket((bucket, count) => visit(this.#valueOf(bucket), count));
  }

  /** With fewer bits of `precision`, neighbours are counted in the bucket at their middle. */
  toStored(precision: number = FULL_PRECISION): StoredHistogram {
    const cells = this.#cells;
    const group = 1 << (FULL_PRECISION - precision);
    const buckets: number[] = [];
    let previous = 0;
    this.#forEachBucket((exact, count) => {
      const atEdge = exact === 0 || exact === LAST_BUCKET;
      const bucket = atEdge ? exact : exact - (exact - 1) % group + (group >> 1);
      if (buckets.length > 0 && bucket === previous) buckets[buckets.length - 1] += count;
      else buckets.push(bucket - previous, count);
      previous = bucket;
    });
    return { min: cells[MIN], max: cells[MAX], sum: cells[SUM], buckets };
  }

  #forEachBucket(visit: (bucket: number, count: number) => void): void {
    const cells = this.#cells;
    for (let bucket = bucketOf(cells[MIN]), last = bucketOf(cells[MAX]); bucket <= last; bucket++) {
      if (cells[BUCKETS + bucket] > 0) visit(bucket, cells[BUCKETS + bucket]);
    }
  }

  #valueOf(bucket: number): number {
    return Math.min(Math.max(middleOf(bucket), this.#cells[MIN]), this.#cells[MAX]);
  }

  #widen(min: number, max: number, sum: number): void {
    const cells = this.#cells;
    if (cells[COUNT] === 0 || min < cells[MIN]) cells[MIN] = min;
    if (max > cells[MAX]) cells[MAX] = max;
    cells[SUM] += sum;
  }
}

/** Six significant digits: more would only be noise in a result. */
export function rounded(value: number): number {
  return Number(value.toPrecision(6));
}
