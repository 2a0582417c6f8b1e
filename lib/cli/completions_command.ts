// `loadgen completions`
import type { Args } from "./args.ts";

export function completionsCommand(_args: Args): Promise<number> {
  throw new Error("not built yet");
}
