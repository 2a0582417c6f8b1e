// A run with --prometheus that stays open until the test ends it.
import { spawnCli } from "./cli.ts";
import { until } from "./fixtures.ts";

export async function serveMetrics(args, address = "0") {
  const { child, output, done } = spawnCli([...args, "--prometheus", address]);
  await until(() => output.stderr.includes("\n"));
  const url = /^Metrics at (\S+)$/m.exec(output.stderr)?.[1];
  if (!url) throw new Error(output.stderr);
  let ended;
  const end = () => ended ??= (child.kill("SIGTERM"), done);
  return {
    url,
    end,
    /** Scrapes until the text matches. */
    async scrape(wanted = /^/) {
      let text;
      await until(async () => wanted.test(text = await (await fetch(url)).text()), String(wanted));
      return text;
    },
    [Symbol.asyncDispose]: async () => void await end(),
  };
}

/** The value of each series, by its name and labels as written. */
export function samplesOf(text) {
  return Object.fromEntries(
    [...text.matchAll(/^loadgen_(.*) (\S+)$/gm)].map((
      [, series, value],
    ) => [series, Number(value)]),
  );
}

/** A scenario with a figure of each kind under awkward names, whose last request is to hang. */
export function awkwardScenario(url) {
  return String
    .raw`users: 1, duration: "50s", grace: 0, thresholds: ['p99{a"b}<1m', "ok>9", "ok>9"],
    async flow(user) {
      for (const name of ['a"b', "c\\d\ne", "\x1b[2J注文", "\ud800", "\ud801"]) {
        await user.get("${url}/", { name });
        user.check(name, name.length > 1);
        user.count(name, -1.5);
        user.time(name, 20);
      }
      await user.get("${url}/hang", { name: "hang" });
    }`;
}
