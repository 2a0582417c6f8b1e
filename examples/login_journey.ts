// Each user logs in once, and then browses with its session cookie.
//   loadgen serve &
//   loadgen examples/login_journey.ts
import type { Scenario } from "@loadgen/loadgen";

const BASE = Deno.env.get("BASE_URL") ?? "http://127.0.0.1:8080";

export default {
  users: 20,
  rampUp: { from: 2, duration: "1s" },
  rounds: 3,
  thresholds: ["checks==100%", "p95{item}<500ms"],

  async userStart(user): Promise<{ nextItem: number }> {
    const login = await user.post(`${BASE}/login`, { json: { id: user.id }, name: "login" });
    user.check("logged in", login.status === 200);
    return { nextItem: login.json().first };
  },

  async flow(user): Promise<void> {
    const id = user.data.nextItem++;
    // A page and its picture load together.
    const [item] = await Promise.all([
      user.get(`${BASE}/items/${id}`, { name: "item" }),
      user.get(`${BASE}/bytes/20000`, { name: "picture" }),
    ]);
    user.check("got the right item", item.ok && item.json().id === String(id));
    await user.sleep(100 + user.random() * 200);
  },
} satisfies Scenario<undefined, { nextItem: number }>;
