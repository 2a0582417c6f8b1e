// The scenario of program.ts.
import type { Scenario, User } from "../../mod.ts";

export default {
  users: 2,
  rounds: 1,
  setup: () => Deno.env.get("ORIGIN")!,
  async flow(user: User<string>) {
    const login = await user.post(`${user.shared}/login`, { name: "login" });
    await user.sleep(user.random());
    const item = await user.get(`${user.shared}/items/${login.json().first}`, { name: "item" });
    user.check("item", item.ok);
    user.time("both", login.timings.total + item.timings.total);
    user.count("seen");
  },
} satisfies Scenario<string>;
