// Checks on values from callers whose code may not have been type-checked.
import { InputError, quote } from "./input_error.ts";
import { suggestion } from "./suggest.ts";

/** Requires an object, and when `known` is given, one with no other keys. */
export function checkObject(value: unknown, known?: readonly string[]): void {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new InputError(`expected an object, got ${kindOf(value)}`);
  }
  if (!known) return;
  for (const key in value) {
    if (!known.includes(key)) {
      throw new InputError(`unknown option ${quote(key)}${suggestion(key, known)}`);
    }
  }
}

export function checkList<T>(value: readonly T[]): readonly T[] {
  if (!Array.isArray(value)) throw new InputError(`expected a list, got ${kindOf(value)}`);
  return value;
}

export function checkText(value: unknown): string {
  if (typeof value !== "string") throw new InputError(`expected text, got ${kindOf(value)}`);
  return value;
}

export function checkBoolean(value: unknown): boolean {
  if (typeof value !== "boolean") {
    throw new InputError(`expected true or false, got ${quote(value)}`);
  }
  return value;
}

export function checkFunction<T>(value: T): T {
  if (typeof value !== "function") {
    throw new InputError(`expected a function, got ${kindOf(value)}`);
  }
  return value;
}

export function checkPath(path: string): string {
  if (checkText(path) === "") throw new InputError("expected a path");
  return path;
}

export function checkInteger(value: unknown, min: number, max: number): number {
  if (typeof value !== "number" || !Number.isInteger(value) || value < min || value > max) {
    const range = `${min.toLocaleString("en-US")} to ${max.toLocaleString("en-US")}`;
    throw new InputError(`expected a whole number from ${range}, got ${quote(value)}`);
  }
  return value;
}

export function checkChoice<T extends string>(value: unknown, choices: readonly T[]): T {
  if (!choices.includes(value as T)) {
    throw new InputError(`expected ${choices.join(" or ")}, got ${quote(value)}`);
  }
  return value as T;
}

/** Misplaced text may be a secret, so it is never shown. */
function kindOf(value: unknown): string {
  return typeof value === "string" ? "text" : quote(value);
}
