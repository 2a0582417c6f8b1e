// The readers of targets, HAR, curl commands and CSV.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { readCsv } from "../lib/input/csv.ts";
import { parseCurl } from "../lib/input/curl.ts";
import { readHar } from "../lib/input/har.ts";
import { shellWords } from "../lib/input/shell_words.ts";
import { readTargets } from "../lib/input/targets.ts";
import { SEEDED } from "./support/checks.ts";
import { workspace } from "./support/scenarios.ts";
import { rawServer } from "./support/servers.ts";

/** Requests as plain values, with bodies as text. */
const plain = ({ requests }) =>
  JSON.parse(
    JSON.stringify(
      requests.map((each) => ({ ...each, body: each.body && Buffer.from(each.body).toString() })),
    ),
  );
const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");

Deno.test("vegeta's two forms give the same targets, with any blank lines and line ends", () => {
  using work = workspace();
  work.write("body.txt", "hi");
  const expected = [{
    method: "POST",
    url: "http://a.test/1",
    headers: { "X-A": ["1", "b:c"] },
    body: "hi",
  }, { method: "GET", url: "http://b.test/2" }];
  for (const gap of ["", "\n", "\n# note\n\n\n"]) {
    const text =
      `POST http://a.test/1\n${gap}X-A: 1\nX-A: b:c\n@body.txt\n${gap}GET http://b.test/2`;
    for (const saved of [text, text.replaceAll("\n", "\r\n"), utf16(text)]) {
      assert.deepEqual(plain(readTargets(work.write("list", saved))), expected);
    }
  }
  const json =
    `{"method":"POST","url":"http://a.test/1","header":{"X-A":["1","b:c"]},"body":"aGk="}\n\n{"method":"GET","url":"http://b.test/2","header":null}\n`;
  assert.deepEqual(plain(readTargets(work.write("list", json))), expected);
});

Deno.test("an access log gives its reads, on the base URL, and says what was left out", () => {
  using work = workspace();
  const line = (request, rest = ' "-" "curl/8"') =>
    `127.0.0.1 - - [20/Dec/2026:01:02:03 +0000] "${request}" 200 12${rest}\n`;
  const path = work.write(
    "access.log",
    line("GET /a?b=1 HTTP/1.1") + line("POST /buy HTTP/1.1") + line("\\x16\\x03") +
      line("HEAD //caf\\xC3\\xA9 HTTP/2.0", ""),
  );
  const list = readTargets(path, "a.test:81/base/");
  assert.deepEqual(list.requests.map(({ method, url }) => `${method} ${url}`), [
    "GET http://a.test:81/base/a?b=1",
    "HEAD http://a.test:81/base//caf%C3%A9",
  ]);
  assert.match(list.notes[0], /left out 2 lines/);
  assert.throws(() => readTargets(path), /line 1: a path needs --base-url/);
});

Deno.test("a bad target is refused by its line", async () => {
  using work = workspace();
  for (
    const [text, message] of [
      ["GET http://127.0.0.1:9/\n\nno colon", /list, line 3: expected METHOD URL/],
      ["GET http://127.0.0.1:9/\n@missing", /line 2: there is no file "missing"/],
      ["GET http://127.0.0.1:9/\nContent-Length: 5", /list, line 1: Content-Length/],
      [
        '{"url":"http://127.0.0.1:9/"}\n{"url":"http://127.0.0.1:9/","headers":{}}',
        /line 2: .*did you mean header/,
      ],
      ['{"url":"http://127.0.0.1:9/","body":"%"}', /line 1: body: expected base64/],
      ["http://127.0.0.1:9/\nhttp://127.0.0.1:9/{{id}}", /line 2: {{id}} needs a column/],
      ["# nothing", /has no requests/],
    ]
  ) {
    work.write("list", text);
    const { code, stderr } = await work.cli(["--targets", "list"]);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});

Deno.test("--targets - sends each host its own paths, and names the hosts", async () => {
  using work = workspace();
  await using a = await rawServer();
  await using b = await rawServer();
  const { stderr } = await work.cli(["--targets", "-", "-c", "1", "-n", "4", "-H", "x-a: flag"], {
    stdin: `GET ${a.url}/a\nX-A: own\n${b.url}/b\n`,
  });
  assert.deepEqual(
    [a, b].map(({ requests }) => requests.map(({ path, headers }) => path + headers["x-a"])),
    [["/aflag", "/aflag"], ["/bflag", "/bflag"]],
  );
  assert.match(stderr, /these hosts will get load: 127.0.0.1:\d+ \(1\), 127/);
});

function har(base) {
  const entry = (ms, time, url, more) => ({
    startedDateTime: new Date(1e12 + ms).toISOString(),
    time,
    request: { method: "GET", url, headers: [], ...more },
  });
  const headers = Object.entries({
    ":authority": "x",
    "Host": "x",
    "content-length": "999",
    "cookie": "a=1",
    "Cookie": "b=2",
    "x-a": "{{kept}}",
  }).map(([name, value]) => ({ name, value }));
  const entries = [
    entry(500, 10, `${base}/form`, {
      method: "POST",
      headers,
      postData: {
        mimeType: "application/x-www-form-urlencoded",
        params: [{ name: "q", value: "a b" }],
      },
    }),
    entry(0, 100, `${base}/page`),
    entry(50, 50, "http://ads.b.test/pixel"),
    entry(60, 1, "data:text/plain,x"),
    { ...entry(70, 1, `${base}/cached`), _fromCache: "disk" },
  ];
  return JSON.stringify({ log: { entries } }, null, 2);
}

Deno.test("--har replays a recording in order, with a host filter and think times", async () => {
  using work = workspace();
  await using server = await rawServer();
  work.write("r.har", `\ufeff${har(server.url)}`);
  const { code, stderr } = await work.cli([
    "--har",
    "r.har",
    "--har-host",
    "127.0.0.1",
    "--har-think",
    "-c",
    "1",
    "--rounds",
    "1",
  ]);
  assert.equal(code, 0, stderr);
  assert.match(
    stderr,
    /will get load: 127.0.0.1:\d+ \(2\)\nleft out: ads\.b\.test \(1\), data: \(1\), the browser's cache \(1\)/,
  );
  const [page, form] = server.requests;
  assert.deepEqual([page.path, form.path, String(form.body)], ["/page", "/form", "q=a+b"]);
  assert.partialDeepStrictEqual(form.headers, {
    "host": `127.0.0.1:${server.port}`,
    "cookie": "a=1; b=2",
    "x-a": "{{kept}}",
    "content-type": "application/x-www-form-urlencoded",
  });
  assert.ok(form.at - page.at >= 399);
});

Deno.test("a host filter takes subdomains, and a bad recording is refused by its place", () => {
  using work = workspace();
  const read = (text, hosts = []) => readHar(work.write("r.har", text), { hosts, think: false });
  assert.deepEqual(plain(read(har("http://a.test"), ["B.test"])).map(({ url }) => url), [
    "http://ads.b.test/pixel",
  ]);
  assert.throws(
    () => read(har("http://a.test"), ["s.b.test"]),
    /has no requests to send; left out: a\.test \(2\)/,
  );
  assert.throws(() => read(har("http://a.test").slice(0, 600)), /r\.har.*not valid JSON/);
  assert.throws(() => read("{}"), /not a HAR file/);
  assert.throws(() => read('{"log":{"entries":[{}]}}'), /entry 1: request: expected an object/);
});

Deno.test("what browsers copy as cURL, for bash and for cmd, gives one request", () => {
  const expected = [{
    url: "https://a.test/x?a=1&b=%20",
    headers: { "content-type": ["application/json"], "Cookie": ["a=1; b=2"], "Accept": ["*/*"] },
    body: '{"it\'s":"é\\n!"}\n',
  }];
  for (
    const command of [
      String.raw`curl 'https://a.test/x?a=1&b=%20' \
        -H 'content-type: application/json' -H 'Content-Length: 3' \
        -b 'a=1; b=2' --data-raw $'{"it\'s":"\u00e9\\n\u0021"}\n' ;`,
      'curl ^"https://a.test/x?a=1^&b=^%^20^" ^\r\n  -H ^"content-type: application/json^" ^\r\n  -b ^"a=1; b=2^" ^\r\n  --data-raw ^"^{^\\^"it\'s^\\^":^\\^"é^\\^\\n^!^\\^"^}^\n\n^"',
    ]
  ) assert.deepEqual(plain(parseCurl(command)), expected);
});

Deno.test("curl's options are honoured, or named", () => {
  const command = parseCurl(
    `curl -sSLk -XPUT -u me:p "a.test/" -d a=1 --data-urlencode 'b=x y' -m 2 --compressed`,
  );
  assert.partialDeepStrictEqual(plain(command), [{
    method: "PUT",
    body: "a=1&b=x%20y",
    headers: {
      "Authorization": [`Basic ${btoa("me:p")}`],
      "Accept-Encoding": ["deflate, gzip, br"],
    },
  }]);
  assert.partialDeepStrictEqual(command.settings, { insecure: true, follow: true, timeout: "2s" });
  assert.deepEqual(shellWords("$'\\xc3\\xa9 \\xe9'"), ["é é"]);
  assert.equal(parseCurl("curl -G a.test/?x=1#f -d y=2").requests[0].url, "a.test/?x=1&y=2");
  for (
    const [text, message] of [
      ["curl a.test/ --http2", /"--http2" cannot be honoured/],
      ["curl a.test/ -F a=b", /"-F" cannot be honoured/],
      ["curl a.test/ -b jar.txt", /--cookie with a file/],
      ["curl a.test/ | sh", /"\|" needs a shell/],
      ['curl "a.test/$(id)"', /"\$" needs a shell/],
      ["curl a.test/ ; curl b.test/", /";" needs a shell/],
      ["curl 'a.test/", /' is not closed/],
      ["curl a.test/ b.test/", /expected one URL/],
      ["wget a.test/", /starts with curl/],
    ]
  ) assert.throws(() => parseCurl(text), { name: "InputError", message });
});

Deno.test("any word survives single quotes", async () => {
  await fc.assert(
    fc.property(fc.array(fc.string({ unit: "binary" })), (words) => {
      assert.deepEqual(
        shellWords(words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")),
        words,
      );
    }),
    SEEDED,
  );
});

Deno.test("--curl sends it", async () => {
  using work = workspace();
  await using server = await rawServer();
  work.write("copied.txt", utf16(`curl '${server.url}/x' -H 'A: b' \\\r\n -d 'n={{$seq}}'\r\n`));
  await work.cli(["--curl", "@copied.txt", "-n", "1"]);
  assert.deepEqual(
    server.requests.map(({ method, headers, body }) => [method, headers.a, String(body)]),
    [["POST", "b", "n=1"]],
  );
});

Deno.test("a CSV reads the same however it was saved", () => {
  using work = workspace();
  for (
    const saved of [
      'id,name\n1,"é, b"\n2,x"y\n',
      '\ufeffid;name\r\n1;é, b\r\n;\r\n\r\n2;"x""y"',
      utf16('id\tname\t\r\n1\té, b\t\r\n2\tx"y\t\r\n'),
      'sep=|\r\n id | name \r1|é, b\r2| x"y\r',
    ]
  ) {
    const { columns, rows } = readCsv(work.write("d.csv", saved));
    assert.deepEqual([columns, rows], [["id", "name"], [["1", "é, b"], ["2", 'x"y']]]);
  }
  for (
    const [saved, message] of [
      [Buffer.from("id\n\xe9\n", "latin1"), /line 2: it is not UTF-8/],
      ["a,b\n1,2\n1,2,3\n", /line 3: it has 3 cells, but line 1 names 2/],
      ["a,b\n1\n", /line 2: it has 1 cells/],
      ["a,a\n1,2\n", /two columns are named "a"/],
      ['a\n"open\nb\nc\n', /line 2: a quote is not closed/],
      ["a,b\n", /at least one row/],
    ]
  ) assert.throws(() => readCsv(work.write("d.csv", saved)), { name: "InputError", message });
});
