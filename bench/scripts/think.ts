// Users who think for a second between requests.
import type { Scenario } from "../../mod.ts";

const BASE = Deno.env.get("BASE_URL");

export default {
  thresholds: ["failed==0", "checks==100%"],
  async flow(user): Promise<void> {
    user.check("ok", (await user.get(`${BASE}/?user=${user.id}`)).ok);
    await user.sleep(1000);
  },
} satisfies Scenario;
