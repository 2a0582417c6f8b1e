// What every benchmark is given, and how it states its verdicts.
import type { Nginx } from "../tests/support/nginx.ts";

export interface Context {
  nginx: Nginx;
  rounds: number;
  seconds: number;
  /** Whether to run the peers that no target depends on. */
  allPeers: boolean;
  /** Prints a figure against its target. A missed `must` fails the benchmark; an `aim` does not. */
  judge(level: "must" | "aim", target: string, met: boolean): void;
}

export type Benchmark = (context: Context) => Promise<void>;

/** Installs a Node package in the run's own folder, and returns the path of its files. */
export async function npmInstall(
  { nginx }: Context,
  name: string,
  version: string,
): Promise<string> {
  const args = [
    "install",
    "--silent",
    "--prefer-offline",
    "--prefix",
    nginx.dir,
    `${name}@${version}`,
  ];
  const { success } = await new Deno.Command("npm", { args }).spawn().status;
  if (!success) throw new Error(`npm could not install ${name}`);
  return `${nginx.dir}/node_modules/${name}`;
}
