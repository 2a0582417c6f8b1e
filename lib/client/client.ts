// The public face of the client.
import { Agent } from "./agent.ts";
import type { ClientOptions, RequestOptions } from "./options.ts";
import type { Reply } from "./reply.ts";

/** An HTTP/1.1 client with its own connections, DNS cache and default options. */
export class Client implements AsyncDisposable, Disposable {
  readonly #agent: Agent;

  /** Throws for a mistake in the options. */
  constructor(options: ClientOptions = {}) {
    this.#agent = new Agent(options);
  }

  /** The connections that carry a request now. */
  get activeConnections(): number {
    return this.#agent.pool.activeCount;
  }

  /**
   * Sends a request. A failure on the network or in the protocol is a reply with a status of 595 to
   * 599. The promise rejects only for a mistake in the calling code, or with what `onHeader` or
   * `onBody` threw.
   */
  request(url: string | URL, options?: RequestOptions): Promise<Reply> {
    return this.#agent.request(url, options);
  }

  /** `request` with GET. */
  get(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
    return this.request(url, { ...options, method: "GET" });
  }

  /** `request` with HEAD. */
  head(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
    return this.request(url, { ...options, method: "HEAD" });
  }

  /** `request` with POST. */
  post(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
    return this.request(url, { ...options, method: "POST" });
  }

  /** Cancels the requests under way, and closes every connection that was not handed over. */
  close(): void {
    this.#agent.close();
  }

  /** Closes it at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }
}

let shared: Agent | undefined;

/** Sends a request, on connections that all such calls share. See `Client.request`. */
export function request(url: string | URL, options?: RequestOptions): Promise<Reply> {
  shared ??= new Agent({});
  // This agent lives as long as the process, whose environment may change.
  shared.environment = null;
  return shared.request(url, options);
}

/** `request` with GET. */
export function get(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
  return request(url, { ...options, method: "GET" });
}

/** `request` with HEAD. */
export function head(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
  return request(url, { ...options, method: "HEAD" });
}

/** `request` with POST. */
export function post(url: string | URL, options?: Omit<RequestOptions, "method">): Promise<Reply> {
  return request(url, { ...options, method: "POST" });
}
