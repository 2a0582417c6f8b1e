# An image of loadgen, for kubernetes_job.yaml. It has not yet been built, or run on a cluster.
#
# From the top of the repository: docker build -f examples/Dockerfile -t loadgen .
FROM denoland/deno:2.9.6 AS build
WORKDIR /source
COPY deno.json deno.lock cli.ts mod.ts ./
COPY lib lib
RUN deno task bundle

# The bundle needs no package, so a pod needs no registry. Copy or mount scenarios under /work.
FROM denoland/deno:2.9.6
COPY --from=build /source/dist/loadgen.js /opt/loadgen.js
RUN mkdir /work && chown deno /work
USER deno
WORKDIR /work
ENTRYPOINT ["deno", "run", "-A", "/opt/loadgen.js"]
