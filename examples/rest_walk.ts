// Walks a nested API: every team, its members, and each member's details.
// It brings its own small server: deno run -A examples/rest_walk.ts
import { type Operation, RestClient } from "@loadgen/loadgen";

interface Person {
  name: string;
}

class Directory extends RestClient {
  teams(): Operation<string[]> {
    return this.request("/teams");
  }

  members(team: string): Operation<number[]> {
    return this.request(`/teams/${encodeURIComponent(team)}/members`);
  }

  person(id: number): Operation<Person> {
    return this.request(`/people/${id}`);
  }
}

const DATA: Record<string, unknown> = {
  "/teams": ["red", "blue"],
  "/teams/red/members": [1, 2],
  "/teams/blue/members": [3],
  "/people/1": { name: "member 1" },
  "/people/2": { name: "member 2" },
  "/people/3": { name: "member 3" },
};
await using server = Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen(): void {} },
  (request) => Response.json(DATA[new URL(request.url).pathname]),
);
await using directory = new Directory({ baseUrl: `http://127.0.0.1:${server.addr.port}` });

// A method can be awaited...
const first = await directory.person(1);
if (first.ok) console.log(`first: ${first.data.name}`);

// ...or queued. Each level fans out at once, and one wait covers all three.
const found: string[] = [];
const walk = directory.teams().queue((_id, teams) => {
  for (const team of teams.ok ? teams.data : []) {
    directory.members(team).queue((_id, members) => {
      for (const member of members.ok ? members.data : []) {
        directory.person(member).queue((_id, person) => {
          if (person.ok) found.push(`${team}: ${person.data.name}`);
        });
      }
    });
  }
});
const result = await directory.wait(walk);
console.log(result.ok ? found.sort().join("\n") : `failed: ${result.error.message}`);
