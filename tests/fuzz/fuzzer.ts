// Runs the properties one at a time, and takes a long silence for a hang.
import { tempDir } from "../support/fixtures.ts";

const HANG_MS = 120_000;

export class Fuzzer {
  #dir = tempDir();
  #worker = null;

  names() {
    return this.#ask({});
  }

  /** Tries `scale` times the cases of a quick run. Gives null, or a report of the failure. */
  check(name, seed, scale = 1) {
    return this.#ask({ name, seed, scale });
  }

  [Symbol.dispose]() {
    this.#worker?.terminate();
    this.#dir[Symbol.dispose]();
  }

  async #ask(question) {
    if (this.#worker === null) {
      this.#worker = new Worker(import.meta.resolve("./worker.ts"), { type: "module" });
      await this.#answer();
    }
    this.#worker.postMessage({ ...question, dir: this.#dir.path });
    return await this.#answer();
  }

  #answer() {
    const { promise, resolve } = Promise.withResolvers();
    const timer = setTimeout(() => {
      this.#worker.terminate();
      this.#worker = null;
      resolve(`it did not end within ${HANG_MS / 1000} s`);
    }, HANG_MS);
    this.#worker.onmessage = ({ data }) => resolve(data);
    return promise.finally(() => clearTimeout(timer));
  }
}
