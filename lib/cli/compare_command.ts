// `loadgen compare`
import type { Args } from "./args.ts";

export function compareCommand(_args: Args): Promise<number> {
  throw new Error("not built yet");
}
