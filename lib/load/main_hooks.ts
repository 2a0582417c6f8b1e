// The hooks that run once, on the main thread: setup and teardown.
import { Agent } from "../client/agent.ts";
import type { Board } from "../metrics/board.ts";
import { createLogger, type Logger } from "../metrics/logger.ts";
import type { Result } from "../metrics/result.ts";
import { Scoreboard } from "../metrics/scoreboard.ts";
import { callHook } from "../script/script_error.ts";
import type { Hooks, SetupContext } from "../script/types.ts";
import type { Plan } from "./plan.ts";

const LIMIT_MS = 600_000;

export class MainHooks {
  readonly #hooks: Hooks;
  readonly #agent: Agent;
  readonly #logger: Logger;
  readonly #context: SetupContext;
  /** Set once `setup` has succeeded, which is when there is something to tear down. */
  #made: { shared: unknown } | null = null;

  constructor(hooks: Hooks, plan: Plan, board: Board, write: (text: string) => void) {
    this.#hooks = hooks;
    this.#agent = new Agent({ ...plan.script!.defaults, persistent: undefined });
    this.#logger = createLogger(write);
    this.#context = {
      options: plan.record,
      scoreboard: new Scoreboard(board, null),
      log: (...fields) => this.#logger.log(...fields),
      request: (url, options) => this.#agent.request(url, options),
    };
  }

  /** Gives the workers' copy of its value. Throws an Error that says what failed. */
  async setup(): Promise<unknown> {
    const shared = await callHook("setup", () => this.#hooks.setup?.(this.#context), LIMIT_MS);
    this.#made = { shared };
    try {
      return structuredClone(shared);
    } catch {
      throw new Error(
        "setup failed: what it returns goes to each worker, so it must be plain data, without functions",
      );
    }
  }

  async teardown(result: Result): Promise<void> {
    try {
      if (this.#made) {
        await callHook(
          "teardown",
          () => this.#hooks.teardown?.({ ...this.#context, ...this.#made!, result }),
          LIMIT_MS,
        );
      }
    } finally {
      this.#agent.close();
      await this.#logger.close();
    }
  }
}
