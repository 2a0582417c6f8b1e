// Reads the flags that describe a request and its connection.
import { InputError, quote } from "../base/input_error.ts";
import type { Duration } from "../base/units.ts";
import { MAX_BODY_BYTES } from "../input/listed_request.ts";
import type { TlsOptions } from "../net/socket.ts";
import { type HeaderValues, listHeaders } from "../wire/request_encoder.ts";
import type { Args } from "./args.ts";
import { decodeText, MIB, readBytes } from "../input/input_file.ts";

const MAX_PEM_BYTES = 4 * MIB;

/** On the command line a bare number is seconds, as it is for wrk, hey and curl. */
export function readDuration(text: string): Duration {
  return /^[\d.]+$/.test(text) && Number(text) >= 0 ? `${text}s` : text;
}

export function readHeaders(args: Args): HeaderValues {
  const headers: Record<string, string[] | null> = Object.create(null);
  args.readAll("header", (line) => {
    const colon = line.indexOf(":");
    // The line may be a secret that lacks its name, so it is not shown.
    if (colon < 1) throw new InputError("expected 'Name: value', with a colon after the name");
    const name = line.slice(0, colon);
    const value = line.slice(colon + 1).replace(/^[ \t]+|[ \t]+$/g, "");
    listHeaders({ [name]: value });
    headers[name] = value === "" ? null : [...headers[name] ?? [], value];
  });
  return headers;
}

/** A file's bytes are sent exactly as they are. */
export function readBody(args: Args): string | Uint8Array | undefined {
  return args.read(
    "body",
    (text) => text.startsWith("@") ? readBytes(text.slice(1), MAX_BODY_BYTES) : text,
  );
}

export function readTls(args: Args): TlsOptions {
  const pem = (flag: string): string | undefined =>
    args.read(flag, (path) => decodeText(readBytes(path, MAX_PEM_BYTES), false));
  return { insecure: args.has("insecure"), ca: pem("cacert"), cert: pem("cert"), key: pem("key") };
}

export function readResolve(args: Args): Record<string, string[]> {
  const table: Record<string, string[]> = {};
  args.readAll("resolve", (text) => {
    const [, key, addresses] = /^((?:\[[^\]]+\]|[^:]+):\d+):(.+)$/.exec(text) ?? [];
    if (!key) throw new InputError(`expected HOST:PORT:ADDRESS, got ${quote(text)}`);
    table[key] = [...table[key] ?? [], ...addresses.split(",")];
  });
  return table;
}

/** The files that these flags read. */
export function inputPaths(args: Args): string[] {
  const bodies = [...args.all("body"), ...args.all("curl")].filter((text) => text.startsWith("@"))
    .map((text) => text.slice(1));
  return [
    ...bodies,
    ...["cacert", "cert", "key", "targets", "har", "data"].flatMap((flag) => args.all(flag)),
  ];
}
