// A request that is challenged is sent again with credentials, which the user then keeps.
//   loadgen serve &
//   loadgen examples/retry_401.ts
import type { Scenario } from "@loadgen/loadgen";

const BASE = Deno.env.get("BASE_URL") ?? "http://127.0.0.1:8080";

export default {
  users: 5,
  rounds: 10,
  thresholds: ["failed==0", "counter{challenges}==5"],

  async flow(user): Promise<void> {
    let reply = await user.get(`${BASE}/private`);
    if (reply.status === 401) {
      user.count("challenges");
      user.data.authorization = `Basic ${btoa("demo:demo")}`;
      reply = await user.get(`${BASE}/private`);
    }
    user.check("let in", reply.status === 200);
  },

  requestStart(request, user): void {
    if (user.data.authorization) request.headers.Authorization = user.data.authorization;
  },

  // The first challenge is how the protocol works, and no failure.
  requestDone(reply, _user, request): boolean {
    return reply.ok || (reply.status === 401 && !request.headers.Authorization);
  },
} satisfies Scenario<undefined, { authorization?: string }>;
