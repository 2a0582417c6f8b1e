// `loadgen report`
import type { Args } from "./args.ts";

export function reportCommand(_args: Args): Promise<number> {
  throw new Error("not built yet");
}
