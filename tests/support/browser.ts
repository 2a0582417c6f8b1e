// Debian's Chromium, from PATH or from CHROMIUM, to open reports in.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { tempDir } from "./fixtures.ts";

/** Without these, Chromium calls home by itself. */
const QUIET = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export async function startBrowser() {
  const executablePath = Deno.env.get("CHROMIUM") ??
    Deno.env.get("PATH").split(delimiter).map((dir) => join(dir, "chromium")).find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH; install it, or set CHROMIUM");
  const browser = await chromium.launch({ executablePath, args: QUIET });
  const dir = tempDir();
  let count = 0;
  return {
    /** Opens it from a file, in place of the last. `problems` gets errors, logs and requests. */
    async open(html, options) {
      const url = pathToFileURL(`${dir.path}/${count++}.html`);
      Deno.writeTextFileSync(url, html);
      for (const earlier of browser.contexts()) await earlier.close();
      const page = await browser.newPage(options);
      const problems = [];
      page.on("console", (message) => problems.push(message.text()));
      page.on("pageerror", (error) => problems.push(String(error)));
      page.on("request", (request) => request.url() !== url.href && problems.push(request.url()));
      await page.goto(url.href);
      return { page, problems };
    },
    async [Symbol.asyncDispose]() {
      await browser.close();
      dir[Symbol.dispose]();
    },
  };
}
