// Finds what a run is to send: URLs, a scenario module, a list, a recording or a curl command.
import { InputError, quote, within } from "../base/input_error.ts";
import { suggestion } from "../base/suggest.ts";
import type { RequestList } from "../input/listed_request.ts";
import type { RequestEntry, Scenario } from "../load/options.ts";
import type { Plan } from "../load/plan.ts";
import { importScenario } from "../load/scenario_module.ts";
import { parseHttpUrl } from "../wire/http_url.ts";
import type { Args } from "./args.ts";
import { COMMANDS } from "./commands.ts";
import { inputPaths, readBody, readHeaders } from "./request_flags.ts";

export interface Source extends Omit<RequestList, "requests"> {
  /** Flags are yet to override its fields. */
  scenario: Scenario;
  /** The URL of the module, and its path as it was typed. */
  module?: { url: string; path: string };
}

const NEEDS = { "har-host": "har", "har-think": "har", "base-url": "targets" };

export async function readSource(args: Args): Promise<Source> {
  const { positionals } = args;
  const given = [
    ...["targets", "har", "curl"].filter((flag) => args.has(flag)).map((flag) => `--${flag}`),
    ...positionals.slice(0, 1).map(() => "a URL or a scenario"),
  ];
  if (given.length === 0) {
    throw new InputError("expected a URL or a scenario; try loadgen demo, or see loadgen --help");
  }
  if (given.length > 1) {
    throw new InputError(`${given[0]} and ${given[1]} both say what to send; give one`);
  }
  for (const [flag, needed] of Object.entries(NEEDS)) {
    if (args.has(flag) && !args.has(needed)) throw new InputError(`--${flag} needs --${needed}`);
  }

  const path = positionals.find(isModulePath);
  if (path !== undefined) return await fromModule(path, args);
  if (positionals.length > 0) {
    positionals.forEach(refuseBareWord);
    return fromUrls(positionals, args);
  }
  if (args.has("targets")) {
    const { readTargets } = await import("../input/targets.ts");
    args.read("base-url", parseHttpUrl);
    return fromList(
      args.read("targets", (file) => readTargets(file, args.text("base-url")))!,
      args,
    );
  }
  if (args.has("har")) {
    const { readHar } = await import("../input/har.ts");
    const hosts = args.all("har-host").flatMap((each) => each.split(","));
    const source = fromList(
      args.read("har", (file) => readHar(file, { hosts, think: args.has("har-think") }))!,
      args,
    );
    return { ...source, scenario: { ...source.scenario, order: "sequential" } };
  }
  const { parseCurl } = await import("../input/curl.ts");
  const { readText, MIB } = await import("../input/input_file.ts");
  const command = args.read(
    "curl",
    (text) => parseCurl(text.startsWith("@") ? readText(text.slice(1), 16 * MIB) : text),
  )!;
  const { insecure, ...settings } = command.settings;
  const source = fromList(command, args);
  return { ...source, scenario: { ...source.scenario, ...settings, tls: { insecure } } };
}

/** Every file that a run reads, which no output may replace. */
export function filesRead(args: Args, source: Source, { script }: Plan): string[] {
  return [...inputPaths(args), ...source.files, ...script?.table?.path ? [script.table.path] : []];
}

export function fromUrls(urls: readonly string[], args: Args): Source {
  const request = { method: args.text("method"), body: readBody(args) };
  return {
    scenario: { requests: urls.map((url) => ({ url, ...request })) },
    places: [],
    notes: [],
    files: [],
  };
}

/** A recording may hold "{{" of its own, so its placeholders count only when there is data for them. */
function fromList({ requests, ...rest }: RequestList, args: Args): Source {
  const [method, body] = [args.text("method"), readBody(args)];
  const overridden = Object.keys(readHeaders(args)).map((name) => name.toLowerCase());
  const templates = !args.has("har") || args.has("data");
  const perHost = new Map<string, number>();
  const entries = requests.map((request, i): RequestEntry => {
    const { host } = within(rest.places[i], () => parseHttpUrl(request.url));
    perHost.set(host, (perHost.get(host) ?? 0) + 1);
    const headers = Object.entries(request.headers ?? {}).filter(([name]) =>
      !overridden.includes(name.toLowerCase())
    );
    return {
      ...request,
      method: method ?? request.method,
      body: body ?? request.body,
      headers: Object.fromEntries(headers),
      templates: templates && request.templates,
    };
  });
  if (args.has("har") || perHost.size > 1) {
    const hosts = [...perHost].map(([host, count]) => `${host} (${count})`).join(", ");
    rest.notes.unshift(
      `these hosts will get load: ${hosts}${
        args.has("har") && !args.has("har-host") && perHost.size > 1
          ? "; choose with --har-host"
          : ""
      }`,
    );
  }
  return { ...rest, scenario: { requests: entries } };
}

async function fromModule(path: string, args: Args): Promise<Source> {
  if (args.positionals.length > 1) {
    throw new InputError(`${path} is a scenario, which takes no other arguments`);
  }
  if (args.has("method") || args.has("body")) {
    throw new InputError("--method and --body are for URLs; a scenario sets its own");
  }
  const { pathToFileURL } = await import("node:url");
  const url = path.startsWith("file:") ? path : pathToFileURL(path).href;
  if (!isFile(new URL(url))) throw new InputError(`there is no scenario ${path}`);
  return {
    scenario: await importScenario(url, path),
    module: { url, path },
    places: [],
    notes: [],
    files: [path],
  };
}

/** A URL may lack its scheme and end in .js, but then its first part looks like a host. */
function isModulePath(word: string): boolean {
  if (!/\.[mc]?[jt]sx?$/i.test(word) || /^https?:\/\//i.test(word)) return false;
  return isFile(word) || !/^(localhost|[^/\\.:]+(\.[^/\\]+|:\d+)|\[.*\][^/]*)\//.test(word);
}

function isFile(path: string | URL): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch (error) {
    // A word may yet be a URL, which needs no permission to read.
    if (error instanceof Deno.errors.NotCapable && path instanceof URL) throw error;
    return false;
  }
}

/** A URL may lack its scheme, so a slip must not become a host that gets load. */
function refuseBareWord(word: string): void {
  const command = /^[a-z]+$/.test(word) && suggestion(word, Object.keys(COMMANDS));
  if (command) {
    const hint = word in COMMANDS ? "; a command comes before all flags" : command;
    throw new InputError(`${quote(word)} is not a URL${hint}`);
  }
  // URL reads a lone number as an IPv4 address, and a file's name as a host's.
  if (
    /^\d+[a-z]{0,2}$/i.test(word) || /^[A-Z]+$/.test(word) ||
    (/\.(har|txt|csv|jsonl?|log)$/i.test(word) && (!word.includes("/") || isFile(word)))
  ) {
    throw new InputError(`${quote(word)} is not a URL; is the flag before it missing?`);
  }
}
