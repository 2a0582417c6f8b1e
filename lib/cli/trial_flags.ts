// The flags of the commands that run a series of trials.
import { type Command, GENERAL } from "./flags.ts";

export const FIND: Command = {
  usage: "loadgen find [flags] URL... | scenario.ts",
  summary: "Find the highest rate that meets the thresholds.",
  groups: [GENERAL],
  notes: [],
};

export const COMPARE: Command = {
  usage: "loadgen compare [flags] A B",
  summary: "Compare two URLs live, or two saved results.",
  groups: [GENERAL],
  notes: [],
};
