// Builds a new URL for each request, and checks each body. flow.lua does the same for wrk.
import type { Scenario } from "../../mod.ts";

const BASE = Deno.env.get("BASE_URL");
let count = 0;

export default {
  thresholds: ["checks==100%"],
  async flow(user): Promise<void> {
    const reply = await user.get(`${BASE}/?n=${count++}`);
    user.check("greeted", reply.status === 200 && reply.text().includes("world"));
  },
} satisfies Scenario;
