// The client against nginx, tinyproxy and microsocks.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Client, download, MultiGet } from "../../mod.ts";
import { cliResult } from "../support/cli.ts";
import { assertFailed, TRUST } from "../support/client.ts";
import { freePort, isListening, tempDir, tlsPath, until } from "../support/fixtures.ts";
import { startNginx } from "../support/nginx.ts";

const TEXT = Array.from({ length: 400_000 }, (_, i) => `line ${i}\n`).join("");

async function nginxWithFile() {
  const nginx = await startNginx({
    server: `gzip on; gzip_types *; log_not_found off; location = /old { return 301 /file; }
      location = /trailer { add_trailer X-Sum abc; return 200 body; }`,
  });
  Deno.writeTextFileSync(`${nginx.dir}/file`, TEXT);
  Deno.utimeSync(`${nginx.dir}/file`, 1e9, 1e9);
  return nginx;
}

async function startProxy(protocol) {
  const dir = tempDir();
  const port = freePort();
  Deno.writeTextFileSync(
    `${dir.path}/conf`,
    `Port ${port}\nListen 127.0.0.1\nBasicAuth me secret\nLogLevel Critical\n`,
  );
  const [command, ...args] = protocol === "http"
    ? ["tinyproxy", "-d", "-c", `${dir.path}/conf`]
    : ["microsocks", "-i", "127.0.0.1", "-p", String(port), "-u", "me", "-P", "secret"];
  const child = new Deno.Command(command, { args, stdout: "null", stderr: "null" }).spawn();
  await until(() => isListening(port), command);
  return {
    url: (password) => `${protocol}://me:${password}@127.0.0.1:${port}`,
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await child.status;
      dir[Symbol.dispose]();
    },
  };
}

for (const scheme of ["http", "https"]) {
  Deno.test(`nginx over ${scheme}: a redirect, gzip, trailers and many requests`, async () => {
    await using nginx = await nginxWithFile();
    await using client = new Client(TRUST);
    const reply = await client.get(`${nginx[scheme]}/old`, { decompress: true });
    assert.deepEqual([
      reply.headers.get("content-encoding"),
      reply.connectionReused,
      reply.text() === TEXT,
    ], ["gzip", true, true]);
    assert.equal((await client.get(`${nginx[scheme]}/trailer`)).trailers.get("x-sum"), "abc");

    const before = await nginx.requestCount();
    await using multiGet = new MultiGet({ defaults: TRUST, retries: 0, concurrency: 4 });
    const replies = await multiGet.run(Array(5000).fill(nginx[scheme]));
    assert.deepEqual([
      replies.filter((each) => each.text() === "hello, world\n").length,
      await nginx.requestCount() - before,
    ], [5000, 5000]);
  });

  Deno.test(`nginx over ${scheme}: a download resumes, completes on 416, and starts over on a change`, async () => {
    await using nginx = await nginxWithFile();
    using dir = tempDir();
    await using client = new Client(TRUST);
    const path = `${dir.path}/file`;
    const get = (options) => download(`${nginx[scheme]}/file`, path, { client, ...options });
    const interrupt = async () => {
      const controller = new AbortController();
      const { outcome, bytes } = await get({
        signal: controller.signal,
        onProgress: () => controller.abort(),
      });
      assert.ok(outcome === "retry" && bytes > 0 && bytes < TEXT.length);
      return bytes;
    };

    const resumedFrom = await interrupt();
    assert.partialDeepStrictEqual(await get(), {
      outcome: "done",
      resumedFrom,
      reply: { status: 206 },
    });
    assert.deepEqual([Deno.readTextFileSync(path) === TEXT, Deno.statSync(path).mtime.getTime()], [
      true,
      1e12,
    ]);
    await interrupt();
    Deno.writeTextFileSync(`${path}.loadgen-part`, TEXT);
    assert.partialDeepStrictEqual(await get(), { outcome: "done", reply: { status: 416 } });
    await interrupt();
    Deno.writeTextFileSync(`${nginx.dir}/file`, TEXT.toUpperCase());
    assert.partialDeepStrictEqual(await get(), { outcome: "done", resumedFrom: 0 });
    assert.ok(Buffer.from(TEXT.toUpperCase()).equals(Deno.readFileSync(path)));
  });

  for (const [protocol, name] of [["http", "tinyproxy"], ["socks5", "microsocks"]]) {
    Deno.test(`${scheme} through ${name}: the client and a load run`, async () => {
      await using nginx = await nginxWithFile();
      await using proxy = await startProxy(protocol);
      await using client = new Client({ ...TRUST, proxy: proxy.url("secret") });
      for (const base of [nginx[scheme], nginx[scheme].replace("127.0.0.1", "localhost")]) {
        assert.ok((await client.get(`${base}/file`)).text() === TEXT);
      }
      const refused = await client.get(nginx[scheme], { proxy: proxy.url("wrong") });
      if (protocol === "http" && scheme === "http") assert.ok([401, 407].includes(refused.status));
      else assertFailed(refused, 595, "proxy-auth");

      const before = await nginx.requestCount();
      const { result } = await cliResult([
        nginx[scheme],
        "-n",
        "100",
        "-c",
        "4",
        "--proxy",
        proxy.url("secret"),
        "--cacert",
        tlsPath("ca.pem"),
      ]);
      assert.deepEqual([result.statuses, await nginx.requestCount() - before], [{ 200: 100 }, 100]);
    });
  }
}
