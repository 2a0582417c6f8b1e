// Checks properties on a thread of its own, which can be ended if a parser never returns.
import * as fc from "fast-check";
import { inputProperties } from "./inputs.ts";
import { VALUES } from "./values.ts";
import { WIRE } from "./wire.ts";

self.onmessage = async ({ data: { dir, name, seed, scale } }) => {
  const properties = { ...WIRE, ...inputProperties(dir), ...VALUES };
  if (name === undefined) return self.postMessage(Object.keys(properties));
  const { property, runs } = properties[name];
  try {
    await fc.assert(property, { seed, numRuns: runs * scale, includeErrorInReport: true });
    self.postMessage(null);
  } catch (error) {
    self.postMessage(error.message);
  }
};
self.postMessage("ready");
