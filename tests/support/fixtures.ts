import { fileURLToPath } from "node:url";

export function projectPath(relative: string): string {
  return fileURLToPath(new URL(`../../${relative}`, import.meta.url));
}

export function tlsPath(name: string): string {
  return projectPath(`tests/fixtures/tls/${name}`);
}

export function pem(name: string): string {
  return Deno.readTextFileSync(tlsPath(name));
}

export interface TempDir extends Disposable {
  path: string;
}

export function tempDir(): TempDir {
  const path = Deno.makeTempDirSync({ prefix: "loadgen-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** A loopback port on which nothing listens. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Waits until `condition` holds, and throws if it has not within ten seconds. */
export async function until(condition: () => unknown, what = String(condition)): Promise<void> {
  const deadline = performance.now() + 10_000;
  while (!await condition()) {
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await sleep(5);
  }
}

export function isListening(port: number): Promise<boolean> {
  return Deno.connect({ hostname: "127.0.0.1", port }).then((conn) => {
    conn.close();
    return true;
  }, () => false);
}
