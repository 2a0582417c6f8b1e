// Users who set cookies, follow redirects, stream bodies and throw, among paths that fail.
import type { Scenario } from "../../mod.ts";

const URLS: string[] = JSON.parse(Deno.env.get("SOAK_URLS")!);

export default {
  async flow(user): Promise<void> {
    const url = URLS[Math.floor(user.random() * URLS.length)];
    // Each URL is new, so that a cache without a bound would show.
    const reply = await user.get(`${url}?n=${user.random()}`, {
      onBody: user.random() < 0.1 ? () => {} : undefined,
    });
    user.check("answered", reply.error === undefined);
    if (user.random() < 0.001) throw new Error(`a throw with a new message: ${user.random()}`);
  },
} satisfies Scenario;
