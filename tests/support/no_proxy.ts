// A proxy in the environment of whoever runs the tests must not get their requests.
for (const name of ["http_proxy", "https_proxy", "no_proxy"]) {
  Deno.env.delete(name);
  Deno.env.delete(name.toUpperCase());
}
