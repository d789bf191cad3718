# One run as a RayJob, for KubeRay 1.6 or later. This template has not been run.
#
#   kubectl apply -f deploy/kuberay.yaml
#
# Replace IMAGE by an image that the Dockerfile beside this file has built. Replace BUCKET, and put
# the AWS_* credentials in the secret `islands-storage`.
#
# KubeRay retries every failure on a new cluster, also a mistake in the spec. So try the image first:
#
#   docker run --rm IMAGE islands run /job/run.toml --backend inline --set stop.seconds=10
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: islands
spec:
  # Runs on the head pod. It asks the autoscaler for workers, and again for any that it loses.
  # --parallel is maxReplicas times a worker's CPUs; `auto` would find no worker at the start.
  entrypoint: >-
    islands run /job/run.toml --parallel 16
    --address 127.0.0.1:6379 --out s3://BUCKET/runs/first --resume
  backoffLimit: 2 # if the head is lost, a new cluster resumes the run from the bucket
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # no islands beside the driver
      template:
        spec:
          containers:
            - name: ray-head
              image: IMAGE
              env: &no-reports
                - { name: RAY_USAGE_STATS_ENABLED, value: "0" }
                - { name: RAY_USAGE_STATS_REPORT_URL, value: disabled }
              envFrom: &storage
                - secretRef: { name: islands-storage }
              resources:
                limits: { cpu: "2", memory: 4Gi }
    workerGroupSpecs:
      - groupName: islands
        replicas: 0
        minReplicas: 0
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: IMAGE
                env: *no-reports
                envFrom: *storage
                resources:
                  limits: { cpu: "8", memory: 8Gi }
