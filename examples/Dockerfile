# An image of loadgen, for kubernetes_job.yaml. It has not yet been built, or run on a cluster.
#
# From the top of the repository: docker build -f examples/Dockerfile -t loadgen .
FROM denoland/deno:2.9.6
WORKDIR /loadgen
COPY deno.json deno.lock cli.ts mod.ts ./
COPY lib lib
COPY examples examples
USER deno
# Packages are fetched now, so that a pod needs no registry.
RUN deno install --frozen --entrypoint cli.ts
ENTRYPOINT ["deno", "run", "-A", "--cached-only", "cli.ts"]
