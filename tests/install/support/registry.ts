// A JSR registry on loopback. `deno publish` uploads to it, so it serves the very files that JSR
// would get, with their imports rewritten.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { succeed } from "../../support/cli.ts";
import { tempDir } from "../../support/fixtures.ts";
import { CONFIG, sourceCopy } from "../../support/source_copy.ts";

const { name, version, exports } = CONFIG;

/** `env` points Deno at it. `files` has the package's files by path, each with a leading slash. */
export async function localRegistry() {
  const files = new Map();
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) => answer(request, files),
  );
  const env = { JSR_URL: `http://127.0.0.1:${server.addr.port}/`, NO_PROXY: "127.0.0.1" };
  try {
    using source = sourceCopy();
    const flags = ["--token=local", "--no-provenance", "--allow-dirty", "--no-check"];
    await succeed([Deno.execPath(), "publish", ...flags], { cwd: source.path, env });
  } catch (error) {
    await server.shutdown();
    throw error;
  }
  return { env, files, [Symbol.asyncDispose]: () => server.shutdown() };
}

async function answer(request, files) {
  const path = new URL(request.url).pathname;
  const [scope, bareName] = name.slice(1).split("/");
  const api = `/api/scopes/${scope}/packages/${bareName}`;
  if (path === api) return Response.json({});
  if (path === `${api}/versions/${version}` && request.method === "POST") {
    await unpack(await request.bytes(), files);
    return Response.json({ id: "1", status: "success", error: null });
  }
  if (path === `/${name}/meta.json`) {
    return Response.json({ latest: version, versions: files.size ? { [version]: {} } : {} });
  }
  if (path === `/${name}/${version}_meta.json`) {
    const manifest = [...files].map(([path, bytes]) => [path, {
      size: bytes.length,
      checksum: `sha256-${createHash("sha256").update(bytes).digest("hex")}`,
    }]);
    return Response.json({ exports, manifest: Object.fromEntries(manifest) });
  }
  const file = files.get(path.replace(`/${name}/${version}`, ""));
  return file ? new Response(file) : Response.json({ code: "notFound" }, { status: 404 });
}

async function unpack(tarball, files) {
  using dir = tempDir();
  await succeed(["tar", "-xzf", "-"], { stdin: tarball, cwd: dir.path });
  for (const entry of readdirSync(dir.path, { recursive: true })) {
    const path = `${dir.path}/${entry}`;
    if (statSync(path).isFile()) files.set(`/${entry.replaceAll("\\", "/")}`, readFileSync(path));
  }
}
