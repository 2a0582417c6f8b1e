// The arithmetic and the names of shards.

export const MAX_SHARDS = 10_000;
const MAX_RANGES_NAMED = 20;

/** One share of a run that several processes make together. */
export interface Shard {
  /** From 0. */
  index: number;
  /** How many there are. */
  count: number;
}

/** The only shard of a run that is not divided. */
export const WHOLE: Shard = { index: 0, count: 1 };

/** How many of `total` things, dealt out in turn, a shard gets. */
export function shareOf(total: number, shard: Shard | null): number {
  return shard === null ? total : Math.max(0, Math.ceil((total - shard.index) / shard.count));
}

/** The number in the whole run of a shard's `ordinal`th thing. Both count from 0. */
export function placeInWhole(ordinal: number, { index, count }: Shard): number {
  return ordinal * count + index;
}

/** "shard 2", or "shards 0, 3-7". */
export function nameShards(indexes: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const index of indexes.toSorted((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last?.[1] === index - 1) last[1] = index;
    else ranges.push([index, index]);
  }
  const named = ranges.slice(0, MAX_RANGES_NAMED)
    .map(([from, to]) => from === to ? from : `${from}${to === from + 1 ? ", " : "-"}${to}`);
  const rest = ranges.length > MAX_RANGES_NAMED ? ` and more, ${indexes.length} in all` : "";
  return `shard${indexes.length === 1 ? "" : "s"} ${named.join(", ")}${rest}`;
}
