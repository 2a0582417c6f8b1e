// A simulated user's connections: one to each origin, opened when needed.
import { Connection } from "../net/connection.ts";
import type { Dialer } from "../net/endpoint.ts";
import type { LaneUser } from "./cast.ts";

export class PlainUser implements LaneUser {
  readonly id: number;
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
