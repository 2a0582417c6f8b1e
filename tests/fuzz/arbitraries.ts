// What the properties have in common: generators of near-valid input, and the two ways to fail.
import assert from "node:assert/strict";
import process from "node:process";
import * as fc from "fast-check";
import { InputError } from "../../lib/base/input_error.ts";

/** A parser takes a few milliseconds for this much text if it is linear, and a minute if not. */
const PUMPED_LENGTH = 400_000;
const MAX_CPU_MS = 4000;

/** Text made of a grammar's own tokens, with a stray character now and then. */
export function soup(tokens, maxLength = 14) {
  // "@" could name a file, or standard input.
  const stray = fc.string({ unit: "binary", maxLength: 2 }).map((text) => text.replaceAll("@", ""));
  const token = fc.oneof({ weight: 15, arbitrary: fc.constantFrom(...tokens) }, stray);
  return fc.array(token, { maxLength, size: "max" }).map((parts) => parts.join(""));
}

/** One of the samples, with a few pieces replaced by tokens. */
export function damaged(samples, tokens) {
  const edit = fc.tuple(fc.nat(), fc.nat(4), fc.constantFrom("", ...tokens));
  return fc.tuple(samples, fc.array(edit, { maxLength: 3 })).map(([text, edits]) =>
    edits.reduce((each, [place, removed, added]) => {
      const at = place % (each.length + 1);
      return each.slice(0, at) + added + each.slice(at + removed);
    }, text)
  );
}

/** `[start, unit, end]`, where the unit is to be repeated. They stay short for a failure to show. */
export function pumps(starts, tokens) {
  const some = (minLength) =>
    fc.array(fc.constantFrom(...tokens), { minLength, maxLength: 2 }).map((all) => all.join(""));
  return fc.tuple(fc.constantFrom(...starts), some(1), some(0));
}

export function pumped([start, unit, end]) {
  return start + unit.repeat(Math.ceil(PUMPED_LENGTH / unit.length)) + end;
}

const ODD_VALUES = [
  ...[null, true, 0, -1, 0.5, 2 ** 53, 1e308, -1e308, "", " ", "0", "\0", "__proto__"],
  ...[[], [null], [[]], [""], [-1, -1], {}, { length: 1 }, { toString: 0, valueOf: 0 }],
];

/** A JSON value with a few of its members removed, or replaced by values that do not belong. */
export function damagedJson(sample) {
  const value = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(undefined, ...ODD_VALUES) },
    fc.nat(),
    fc.jsonValue({ maxDepth: 2 }),
  );
  return edited(sample, pathsIn(sample), value, 3);
}

/** A JSON value with many numbers replaced by others, which a check of types alone would pass. */
export function oddFigures(sample) {
  const paths = pathsIn(sample)
    .filter((path) => typeof path.reduce((at, key) => at[key], sample) === "number");
  return edited(sample, paths, fc.constantFrom(0, 0, 1, 2, 17_000, 1e9, 1e12, 1e-300), 8);
}

function edited(sample, paths, value, maxLength) {
  // `constantFrom` favours its first values.
  const edit = fc.tuple(fc.noBias(fc.constantFrom(...paths)), value);
  return fc.array(edit, { minLength: 1, maxLength }).map((edits) => ({
    get text() {
      const copy = structuredClone(sample);
      for (const [path, replacement] of edits) {
        const parent = path.slice(0, -1).reduce((at, key) => at?.[key], copy);
        if (typeof parent === "object" && parent !== null) {
          parent[path.at(-1)] = structuredClone(replacement);
        }
      }
      return JSON.stringify(copy);
    },
    [fc.toStringMethod]: () => JSON.stringify(edits.map(([path, to]) => [path.join("."), to])),
  }));
}

/** Of a long list, only the first members count, so that it does not draw all the damage. */
function pathsIn(value) {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(Array.isArray(value) ? value.slice(0, 4) : value)
    .flatMap((key) => [[key], ...pathsIn(value[key]).map((path) => [key, ...path])]);
}

/** The text in pieces, as a network might deliver it. */
export function cut(text, points) {
  const edges = [0, ...points.map((point) => point % (text.length + 1)).sort((a, b) => a - b)];
  return edges.map((start, i) => text.slice(start, edges[i + 1]));
}

/**
 * What `read` gives, or undefined if it refuses its input. Any other throw fails the property, and so
 * does slowness. That is judged by the thread's CPU time, which a busy machine does not stretch.
 */
export async function outcomeOf(read) {
  const before = process.threadCpuUsage();
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    assert.doesNotMatch(error.message, /^$|\[object |: undefined$/);
  } finally {
    const { user, system } = process.threadCpuUsage(before);
    assert.ok(user + system < MAX_CPU_MS * 1000, `it took ${(user + system) / 1e6} s of CPU`);
  }
}

/** A property, with the number of cases that a quick run tries. */
export function property(runs, ...arbitrariesAndCheck) {
  const check = arbitrariesAndCheck.pop();
  return {
    runs,
    property: fc.asyncProperty(...arbitrariesAndCheck, async (...values) => {
      await check(...values);
    }),
  };
}
