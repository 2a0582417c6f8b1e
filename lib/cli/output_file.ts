// A file that a run will write: tried before any load, and replaced whole or not at all.
import { InputError } from "../base/input_error.ts";
import { reasonOf } from "./input_file.ts";

export class OutputFile {
  readonly path: string;
  /** The path with its links followed, so that a link stays a link. */
  readonly #target: string;
  /** Null for a device or a pipe, which is written in place. */
  readonly #draft: string | null;
  readonly #mode: number | null;

  /** Throws an InputError if the file cannot be written, or is one of the run's `inputs`. */
  constructor(path: string, inputs: readonly string[]) {
    this.path = path;
    if (path === "") throw new InputError("expected a file name");
    const existing = statOrNull(path);
    if (existing?.isDirectory) throw new InputError(`${path} is a folder`);
    const inPlace = existing !== null &&
      (!existing.isFile || /^\/(dev|proc)\/(std|fd\/|self\/)/.test(path));
    this.#target = existing && !inPlace ? Deno.realPathSync(path) : path;
    this.#draft = inPlace ? null : `${this.#target}.${Deno.pid}.tmp`;
    this.#mode = existing?.mode ?? null;
    if (this.#draft === null) return;
    if (
      inputs.some((input) => statOrNull(input)?.isFile && Deno.realPathSync(input) === this.#target)
    ) {
      throw new InputError(`${path} is also an input of this run, and would be lost`);
    }
    try {
      if (existing) Deno.openSync(this.#target, { write: true }).close();
      Deno.openSync(this.#draft, { write: true, createNew: true }).close();
      Deno.removeSync(this.#draft);
    } catch (error) {
      throw new InputError(`cannot write ${path}: ${reasonOf(error)}`);
    }
  }

  write(text: string): void {
    if (this.#draft === null) return Deno.writeTextFileSync(this.#target, text, { append: true });
    try {
      Deno.writeTextFileSync(this.#draft, text, { createNew: true, mode: this.#mode ?? undefined });
      Deno.renameSync(this.#draft, this.#target);
    } catch (error) {
      if (statOrNull(this.#draft)) Deno.removeSync(this.#draft);
      throw error;
    }
  }
}

function statOrNull(path: string): Deno.FileInfo | null {
  try {
    return Deno.statSync(path);
  } catch {
    return null;
  }
}
