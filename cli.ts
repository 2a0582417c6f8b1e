/**
 * The `loadgen` command. Run it with `deno run -A`, and see `--help`.
 *
 * @module
 */
import { main } from "./lib/cli/main.ts";

if (import.meta.main) await main(Deno.args);
