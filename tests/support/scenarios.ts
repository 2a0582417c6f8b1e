// Writes scenario modules and other files for a test, and runs them.
import { pathToFileURL } from "node:url";
import { run } from "../../mod.ts";
import { cli, cliResult } from "./cli.ts";
import { tempDir } from "./fixtures.ts";

export function workspace() {
  const dir = tempDir();
  let count = 0;
  const write = (name, content) => {
    Deno.writeFileSync(
      `${dir.path}/${name}`,
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    );
    return `${dir.path}/${name}`;
  };
  /** `fields` is the source of the scenario's fields. */
  const module = (fields, name = `scenario${count++}.ts`) =>
    write(name, `export default {\n${fields}\n};\n`);
  return {
    ...dir,
    write,
    module,
    read: (name) => Deno.readTextFileSync(`${dir.path}/${name}`),
    run: (fields, options) => run(pathToFileURL(module(fields)), options),
    cli: (args, options) => cli(args, { cwd: dir.path, ...options }),
    cliResult: (args, options) => cliResult(args, { cwd: dir.path, ...options }),
  };
}

/** The paths that each user asked for, in order. Requests carry the user in X-User, or have a connection each. */
export function pathsByUser({ requests }) {
  const groups = Object.groupBy(
    requests,
    ({ headers, connection }) => headers["x-user"] ?? connection,
  );
  return Object.fromEntries(
    Object.entries(groups).map(([user, list]) => [user, list.map(({ path }) => path)]),
  );
}
