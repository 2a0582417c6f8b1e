// `loadgen find`
import type { Args } from "./args.ts";

export function findCommand(_args: Args): Promise<number> {
  throw new Error("not built yet");
}
