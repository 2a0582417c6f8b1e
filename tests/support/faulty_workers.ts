// The command line, with a fault planted in its first worker. FAULT names the fault.
const FAULTS = {
  load: "throw new Error('planted')",
  throw: "setTimeout(() => { throw new Error('planted \\x1b[2J'); }, 1000)",
  exit: "setTimeout(() => self.close(), 1000)",
};

const RealWorker = Worker;
let planted = false;
globalThis.Worker = class extends RealWorker {
  constructor(url, options) {
    const source = `import ${JSON.stringify(url)}; ${FAULTS[Deno.env.get("FAULT")]}`;
    super(planted ? url : `data:text/javascript,${encodeURIComponent(source)}`, options);
    planted = true;
  }
};

await (await import("../../lib/cli/main.ts")).main(Deno.args);
