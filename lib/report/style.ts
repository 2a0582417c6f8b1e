// Terminal colours. node:util's styleText would do, but a run must not wait for it to load.

export type Style = Record<
  "bold" | "dim" | "good" | "bad" | "warn" | "bar" | "tail" | "middle",
  (text: string) => string
>;

export function makeStyle(colour: boolean): Style {
  const paint = (code: number) => (text: string): string =>
    colour && text ? `\x1b[${code}m${text}\x1b[0m` : text;
  return {
    bold: paint(1),
    dim: paint(2),
    good: paint(32),
    bad: paint(31),
    warn: paint(33),
    bar: paint(36),
    // The charts of the slowest requests and of the median.
    tail: paint(35),
    middle: paint(34),
  };
}
