# One load test in three pods. It has not yet been run on a cluster. See docs/shards.md.
#
#   export IMAGE=... TARGET=... START_AT=$(($(date +%s) + 60))
#   envsubst < examples/kubernetes_job.yaml | kubectl create -f -
#   kubectl wait --for=condition=complete --timeout=5m job/loadgen
#   kubectl logs -l job-name=loadgen --prefix --tail=-1 | loadgen report - --html report.html
apiVersion: batch/v1
kind: Job
metadata:
  name: loadgen
spec:
  completionMode: Indexed
  # These two, and the 3 in --shard, are the number of shards.
  completions: 3
  parallelism: 3
  # A pod that ran again would send its share twice, and late.
  backoffLimit: 0
  activeDeadlineSeconds: 600
  template:
    spec:
      restartPolicy: Never
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              job-name: loadgen
      containers:
        - name: loadgen
          image: "${IMAGE}"
          args:
            - "--shard=auto/3"
            - "--start-at=${START_AT}"
            - "--rate=300"
            - "--duration=1m"
            - "--workers=1"
            - "--threshold=failed<1%"
            - "--json=-"
            - "${TARGET}"
          # There is no CPU limit, since a throttled pod adds its own pauses to the latency.
          resources:
            requests:
              cpu: "1"
              memory: 256Mi
