# docs/running/kubernetes.md explains these. values.schema.json refuses any other key.

image:
  # Where you have pushed the archive that 'make image' writes.
  repository: localhost/fastdrain
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets in the release's namespace.
  pullSecrets: []

# The text of fastdrain.toml(5), except metrics_file, which the chart sets. A change rolls the pods.
config: |
  # protected = ["namespace:databases", "qos:guaranteed"]
  # bulk = ["namespace:backup"]

# Lets the daemon open drives, to read SMART data and send flushes of its own. Hard disks need that.
privileged: false

# Empty means none.
priorityClassName: system-node-critical
# GKE admits a pod of a system-* priority class only to a namespace with a quota for that class.
resourceQuota: true

# Renders the Namespace too. That is for 'helm template': 'helm install' needs it to exist already.
renderNamespace: false

tolerations:
  - operator: Exists
nodeSelector:
  kubernetes.io/os: linux
affinity: {}

# How many nodes may be without FastDrain during a rollout: a number, or a share such as "10%".
maxUnavailable: 1

resources:
  daemon:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 128Mi}
  metrics:
    requests: {cpu: 1m, memory: 8Mi}
    limits: {memory: 32Mi}

metrics:
  port: 9737
