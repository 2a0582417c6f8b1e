import { pathToFileURL } from "node:url";
import { succeed } from "../support/cli.ts";
import { tempDir } from "../support/fixtures.ts";
import { sourceCopy } from "../support/source_copy.ts";
import { DENO, newcomer } from "./support/newcomer.ts";

Deno.test("deno install -g makes the command from a git clone", async () => {
  using home = tempDir();
  await using user = await newcomer();
  {
    using origin = sourceCopy();
    const git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid"];
    for (const args of [["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]]) {
      await succeed([...git, ...args], { cwd: origin.path });
    }
    // A space and an accent in the path, as many home folders have.
    await succeed([...git, "clone", pathToFileURL(origin.path).href, `${home.path}/é clone`]);
  }
  const flags = ["-g", "-A", "--root", home.path, "-n", "loadgen", "--config", "deno.json"];
  await succeed([DENO, "install", ...flags, "cli.ts"], {
    ...user.options,
    cwd: `${home.path}/é clone`,
  });
  await user.tryCommand([`${home.path}/bin/loadgen`]);
});
