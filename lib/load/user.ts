// A simulated user's connections: one to each origin, opened when needed.
import { Connection } from "../net/connection.ts";
import type { Dialer } from "../net/endpoint.ts";

export class User {
  /** Its number among the users of all workers, from 0. */
  readonly id: number;
  /** How many of its lanes are at work. A user with any is active. */
  lanesAtWork = 0;

  readonly #dialers: readonly Dialer[];
  readonly #connections: (Connection | undefined)[] = [];

  constructor(id: number, dialers: readonly Dialer[]) {
    this.id = id;
    this.#dialers = dialers;
  }

  connectionTo(origin: number): Connection {
    const connection = this.#connections[origin];
    if (connection !== undefined && connection.usable) return connection;
    return this.#connections[origin] = new Connection(this.#dialers[origin]);
  }

  disconnect(): void {
    for (const connection of this.#connections) connection?.close();
  }
}
