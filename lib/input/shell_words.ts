// Splits a command into words as a shell would. Nothing is ever run or expanded.
import { InputError, quote } from "../base/input_error.ts";

const C_ESCAPES: Record<string, string> = {
  a: "\x07",
  b: "\b",
  e: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

/** Takes the quoting of bash, or of Windows' cmd, whichever the command is in. */
export function shellWords(command: string): string[] {
  return isForCmd(command) ? cmdWords(command) : bashWords(command);
}

/** The first mark that only one of the two shells knows decides. Within double quotes, none counts. */
function isForCmd(command: string): boolean {
  let quoted = false;
  for (const [mark] of command.matchAll(/\\.|['"]|\^\r?\n|(?<=\s)\^(?=")/gs)) {
    if (mark === '"') quoted = !quoted;
    else if (!quoted && mark[0] !== "\\") return mark !== "'";
  }
  return false;
}

function bashWords(command: string): string[] {
  const piece = /(\s+|\\(?:\r\n?|\n))|(\$?'|")|\\(.)|([^\s'"\\;|&<>`$]+|\$(?![\w({]))|;\s*$/sy;
  const words: string[] = [];
  let word: string | null = null;
  for (let at = 0; at < command.length;) {
    piece.lastIndex = at;
    const match = piece.exec(command);
    if (match === null) {
      throw new InputError(
        `${quote(command[at])} needs a shell; put it in single quotes, or give one command`,
      );
    }
    const [, gap, opening, escaped, plain] = match;
    let text: string | undefined = escaped ?? plain;
    at = piece.lastIndex;
    if (opening !== undefined) {
      const inner = command.slice(at, closingQuote(command, at, opening));
      at += inner.length + 1;
      text = opening === "'" ? inner : opening === '"' ? unescapeDouble(inner) : unescapeC(inner);
    }
    if (text !== undefined) word = (word ?? "") + text;
    else if (word !== null && !gap?.startsWith("\\")) [word] = [null, words.push(word)];
  }
  return word === null ? words : [...words, word];
}

/** A regular expression for this runs out of stack on a body of some megabytes. */
function closingQuote(command: string, start: number, opening: string): number {
  const mark = opening.at(-1);
  for (let at = start; at < command.length; at++) {
    if (command[at] === mark) return at;
    if (command[at] === "\\" && opening !== "'") at++;
  }
  throw new InputError(`a ${mark} is not closed`);
}

function unescapeDouble(text: string): string {
  return text.replace(/\\(\r?\n|["\\$`])|`|\$[\w({]/g, (whole, char) => {
    if (char === undefined) {
      throw new InputError(`${quote(whole[0])} needs a shell; write the value itself`);
    }
    return char.endsWith("\n") ? "" : char;
  });
}

function unescapeC(text: string): string {
  // To bash \xNN is a byte, but Firefox means a Latin-1 character by it. Valid UTF-8 tells them apart.
  const decoded = text.replace(/\\\\|(?:\\x[89a-f][\da-f]){2,}/gi, (run) => {
    try {
      return decodeURIComponent(run.replaceAll("\\x", "%"));
    } catch {
      return run;
    }
  });
  return decoded.replace(
    /\\(?:x([\da-fA-F]{1,2})|u([\da-fA-F]{1,4})|([0-7]{1,3})|(.))/gs,
    (whole, hex, unicode, octal, char) =>
      char === undefined
        ? String.fromCharCode(octal ? parseInt(octal, 8) : parseInt(hex ?? unicode, 16))
        : C_ESCAPES[char] ?? (/['"\\?]/.test(char) ? char : whole),
  );
}

/** cmd takes off the carets, and the program's own runtime then reads quotes and backslashes. */
function cmdWords(command: string): string[] {
  const line = command.replace(
    /\^(?:\r?\n(\r?\n)?|(.))/gs,
    (_, lineEnd, char) => char ?? (lineEnd ? "\n" : ""),
  );
  const words: string[] = [];
  let word: string | null = null;
  let quoted = false;
  for (const [whole, slashes] of line.matchAll(/(\\*)"|\\+|[^\s"\\]+|./gs)) {
    if (slashes !== undefined) {
      // Browsers double every backslash, not only those before a quote.
      word = (word ?? "") + "\\".repeat(slashes.length >> 1) + (slashes.length % 2 ? '"' : "");
      if (slashes.length % 2 === 0) quoted = !quoted;
    } else if (quoted || !/\s/.test(whole)) {
      word = (word ?? "") + whole.replaceAll("\\\\", "\\");
    } else if (word !== null) {
      words.push(word);
      word = null;
    }
  }
  if (quoted) throw new InputError('a " is not closed');
  return word === null ? words : [...words, word];
}
