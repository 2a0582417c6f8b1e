// Runs the files of tests that use the command line: against LOADGEN_BIN if it is set, or with
// --bundle against a new bundle. Other arguments go to `deno test`.
import { readdirSync } from "node:fs";
import { projectPath, tempDir } from "./support/fixtures.ts";
import { buildBundle } from "./support/source_copy.ts";

/** The names by which a test reaches the command: its own, and those of helpers that run it. */
function commandNames() {
  const helpers = readdirSync(projectPath("tests/support"))
    .filter((name) => !["cli.ts", "scenarios.ts"].includes(name))
    .filter((name) => mentions(`support/${name}`, OWN_NAMES));
  return [...OWN_NAMES, ...helpers.map((name) => RegExp.escape(`support/${name}`))];
}

// A call with no arguments for loadgen, `cli([], { command })`, runs some other program.
const OWN_NAMES = [String.raw`\bLOADGEN\b`, String.raw`\b(cli|cliResult|spawnCli)\((?!\[\], \{)`];

function mentions(file, patterns) {
  return new RegExp(patterns.join("|")).test(Deno.readTextFileSync(projectPath(`tests/${file}`)));
}

async function runSuite(args) {
  using dir = tempDir();
  const env = args.includes("--bundle") ? { LOADGEN_BIN: await buildBundle(dir.path) } : {};
  const names = commandNames();
  const files = readdirSync(projectPath("tests"))
    .filter((name) => name.endsWith("_test.ts") && mentions(name, names))
    .map((name) => projectPath(`tests/${name}`));
  if (files.length === 0) throw new Error("found no test of the command line");
  const flags = ["-A", "--no-check", ...args.filter((arg) => arg !== "--bundle")];
  const test = new Deno.Command(Deno.execPath(), { args: ["test", ...flags, ...files], env });
  return (await test.spawn().status).code;
}

Deno.exit(await runSuite(Deno.args));
