// Byte-level vocabulary of HTTP/1.1.

export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
export const EMPTY: Uint8Array<ArrayBuffer> = new Uint8Array(0);

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export function utf8(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text);
}

export function decodeUtf8(bytes: Uint8Array): string {
  // For a few bytes, the call into the native decoder costs more than the work.
  if (bytes.length > 24) return decoder.decode(bytes);
  for (let i = 0; i < bytes.length; i++) if (bytes[i] > 127) return decoder.decode(bytes);
  return String.fromCharCode.apply(null, bytes as unknown as number[]);
}

/** One character per byte, so that nothing a server sent is lost. */
export function latin1(bytes: Uint8Array, start: number, end: number): string {
  let text = "";
  if (end - start > 16) {
    // For ASCII, which nearly all headers are, the native decoder gives the same much sooner.
    const ascii = decoder.decode(bytes.subarray(start, end));
    if (ascii.length === end - start && !ascii.includes("\ufffd")) return ascii;
  }
  for (let at = start; at < end; at++) text += String.fromCharCode(bytes[at]);
  return text;
}

/** The bytes that a part of a URL stands for. A stray "%" stands for itself. */
export function percentDecoded(text: string): Uint8Array {
  const bytes = utf8(text);
  const decoded = latin1(bytes, 0, bytes.length)
    .replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return Uint8Array.from(decoded, (char) => char.charCodeAt(0));
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const whole = new Uint8Array(length);
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Whether the bytes spell `word`, which is lower-case letters and hyphens, in any letter case. */
export function spells(bytes: Uint8Array, start: number, end: number, word: Uint8Array): boolean {
  if (end - start !== word.length) return false;
  for (let i = 0; i < word.length; i++) {
    const byte = bytes[start + i];
    if ((byte | 0x20) !== word[i] || byte === CR) return false;
  }
  return true;
}

/** The position of the first LF in the range, or -1. Faster than `indexOf` on short lines. */
export function findLineFeed(bytes: Uint8Array, start: number, end: number): number {
  for (let at = start; at < end; at++) if (bytes[at] === LF) return at;
  return -1;
}
