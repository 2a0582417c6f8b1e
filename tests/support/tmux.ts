// A shell in a terminal of Debian's tmux, on a socket of its own.
import { LOADGEN } from "./cli.ts";
import { until } from "./fixtures.ts";

/** In it, `loadgen` is the real command line, and the prompt shows the last exit status: `[0]$`. */
export async function openTerminal(work) {
  const tmux = async (...args) => {
    const { success, stdout, stderr } = await new Deno.Command("tmux", {
      args: ["-u", "-S", `${work.path}/tmux`, "-f", "/dev/null", ...args],
    }).output();
    if (!success) throw new Error(`tmux ${args[0]}: ${new TextDecoder().decode(stderr)}`);
    return new TextDecoder().decode(stdout);
  };
  const command = LOADGEN.map((word) => `'${word}'`).join(" ");
  Deno.chmodSync(work.write("loadgen", `#!/bin/sh\necho $$ > pid\nexec ${command} "$@"\n`), 0o755);
  const shell = "env -u NO_COLOR PS1='[$?]$ ' PATH=\"$PWD:$PATH\" HISTFILE= bash --norc";
  await tmux("new", "-d", "-x", "80", "-y", "24", "-c", work.path, shell);
  await tmux("set", "status", "off");

  const self = {
    tmux,
    resize: (columns, rows) => tmux("resize-window", "-x", `${columns}`, "-y", `${rows}`),
    type: (line) => tmux("send-keys", line, "Enter"),
    press: (key) => tmux("send-keys", key),
    /** Signals the last `loadgen` that was started. */
    kill: (signal) => Deno.kill(Number(work.read("pid")), signal),
    /** With the history. */
    all: async () => (await tmux("capture-pane", "-p", "-S", "-")).trimEnd(),
    /** Waits until the screen matches, and gives it. */
    async shows(wanted, ...flags) {
      let text;
      const matches = async () =>
        wanted.test(text = (await tmux("capture-pane", "-p", ...flags)).trimEnd());
      await until(matches).catch(() => Promise.reject(new Error(`no ${wanted} in:\n${text}`)));
      return text;
    },
    /** Cursor shown, wrapping on, the main screen, and all of it scrolling. */
    async isNormal() {
      const format = "#{cursor_flag}#{wrap_flag}#{alternate_on} #{scroll_region_upper}";
      return (await tmux("display", "-p", `${format}-#{scroll_region_lower}`)) === "110 0-23\n";
    },
    // The hang-up ends whatever still runs in it.
    [Symbol.asyncDispose]: () => tmux("kill-server").catch(() => {}),
  };
  await self.resize(80, 24);
  await self.shows(/\[0\]\$$/);
  return self;
}
