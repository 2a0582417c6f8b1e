// Runs the files of tests that use the command line: against LOADGEN_BIN if it is set, or with
// --bundle against a new bundle. Other arguments go to `deno test`.
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { projectPath, tempDir } from "./support/fixtures.ts";
import { buildBundle } from "./support/source_copy.ts";

/** A call that names its own `command` runs some other program. */
const USES_COMMAND = /\bLOADGEN\b|\b(cli|cliResult|spawnCli)\((?!\[\], \{|.*\bcommand\b)/;
/** These need more than Deno. */
const OTHER_SUITES = /^(real|install)\//;
/** These define the calls, and most tests import them for something else. */
const DEFINITIONS = ["support/cli.ts", "support/scenarios.ts", "cli_suite.ts"];

function findTests() {
  const sources = readdirSync(projectPath("tests"), { recursive: true })
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => path.endsWith(".ts") && !OTHER_SUITES.test(path))
    .map((path) => ({ path, text: Deno.readTextFileSync(projectPath(`tests/${path}`)) }));
  const users = sources.filter(({ path, text }) =>
    USES_COMMAND.test(text) && !DEFINITIONS.includes(path)
  );
  const importsUser = (text) => users.some(({ path }) => text.includes(`/${basename(path)}"`));
  return sources
    .filter((file) => file.path.endsWith("_test.ts"))
    .filter((file) => users.includes(file) || importsUser(file.text))
    .map(({ path }) => projectPath(`tests/${path}`)).sort();
}

async function runSuite(args) {
  using dir = tempDir();
  const env = args.includes("--bundle") ? { LOADGEN_BIN: await buildBundle(dir.path) } : {};
  const files = findTests();
  if (files.length === 0) throw new Error("found no test of the command line");
  const flags = ["-A", "--no-check", ...args.filter((arg) => arg !== "--bundle")];
  const test = new Deno.Command(Deno.execPath(), { args: ["test", ...flags, ...files], env });
  return (await test.spawn().status).code;
}

Deno.exit(await runSuite(Deno.args));
