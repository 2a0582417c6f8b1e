// Each round takes the next row of a CSV file, whichever worker it runs on.
//   loadgen serve &
//   loadgen examples/csv_feed.ts --dry-run
//   loadgen examples/csv_feed.ts
import type { Scenario } from "@loadgen/loadgen";

const BASE = Deno.env.get("BASE_URL") ?? "http://127.0.0.1:8080";

export default {
  users: 2,
  rounds: 2,
  data: "products.csv",
  requests: [
    { name: "search", url: `${BASE}/echo?q={{product}}`, after: { time: "50ms", jitter: "20ms" } },
    {
      name: "order",
      url: `${BASE}/echo`,
      json: { order: "{{$uuid}}", sku: "{{sku}}", product: "{{product}}" },
    },
  ],
} satisfies Scenario;
