import assert from "node:assert/strict";
import { run } from "../../mod.ts";

export function assertBetween(value, low, high) {
  assert.ok(
    value !== null && value >= low && value <= high,
    `${value} is not from ${low} to ${high}`,
  );
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The sums that hold for every result. */
export function assertConsistent(result) {
  const { started, ok, failed, cancelled } = result.requests;
  const responses = sum(Object.values(result.statuses));
  assert.equal(started, ok + failed + cancelled);
  assert.equal(responses + sum(Object.values(result.errors)), ok + failed);
  assert.equal(result.latencyMs.count, responses + (result.errors.timeout ?? 0) + cancelled);
  assert.equal(result.okLatencyMs.count, ok);
  assert.equal(sum(result.names.map((each) => each.requests.started)), started);
  assert.equal(sum(result.workers.map((each) => each.started)), started);
  assert.equal(sum(result.series.points.map((point) => point.ok)), ok);
  assert.equal(Math.round(result.requests.perSecond * result.durationMs / 1000), responses);
  return result;
}

/** Runs load on one URL or a list, and checks the result's sums. */
export async function load(requests, options, controls) {
  return assertConsistent(await run({ requests: [requests].flat(), ...options }, controls));
}

export const warningCodes = (result) => result.warnings.map((warning) => warning.code);

/** Property tests are seeded, so that a failure repeats. */
export const SEEDED = { seed: 20261220, numRuns: 300 };
