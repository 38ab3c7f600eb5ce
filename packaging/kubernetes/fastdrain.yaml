# Generated from packaging/chart by 'make manifest'. See docs/running/kubernetes.md.
# If you edit the ConfigMap in a copy of this file, restart the DaemonSet.
---
apiVersion: v1
kind: Namespace
metadata:
  name: fastdrain
  labels:
    pod-security.kubernetes.io/enforce: privileged
---
# GKE admits pods of this priority class only where a quota names it. The number limits nothing.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: fastdrain
  namespace: fastdrain
  labels:
    app.kubernetes.io/name: fastdrain
spec:
  hard:
    pods: 1G
  scopeSelector:
    matchExpressions:
      - {scopeName: PriorityClass, operator: In, values: [system-node-critical]}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: fastdrain
  namespace: fastdrain
  labels:
    app.kubernetes.io/name: fastdrain
data:
  fastdrain.toml: |
    metrics_file = "/metrics/fastdrain.prom"
    # protected = ["namespace:databases", "qos:guaranteed"]
    # bulk = ["namespace:backup"]
---
# FastDrain on each node. It needs cgroup v2.
#
#   The daemon has                    For
#   hostPID, SYS_PTRACE               Naming threads and their files, and reaching the node's mounts
#   SYS_ADMIN                         BPF, and the module
#   DAC_READ_SEARCH                   Finding a cgroup by its id
#   SYS_NICE, IPC_LOCK                Staying on time when CPU or memory is short
#   No seccomp, AppArmor or SELinux   Their defaults forbid writing to /proc/fastdrain and /sys
#   /sys/fs/cgroup, /run/fastdrain    Setting limits, and noting how to take them back
#   /sys/devices                      Lowering a drive's max_sectors_kb while it paces without the module
#   /var/lib/fastdrain                Learned state
#   /var/log/pods, read-only          Each pod's namespace
#
# It is not privileged, so it reads no SMART data and sends no flush of its own.
# A second container, with no privilege, serves the metrics.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: fastdrain
  namespace: fastdrain
  labels:
    app.kubernetes.io/name: fastdrain
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: fastdrain
  updateStrategy:
    type: RollingUpdate
    # A node can have only one daemon, so the old pod must go first.
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: fastdrain
      annotations:
        checksum/config: "157a856b49e26a09c1fec8ab20ce0515a84848ae60f733366cac96cbfee77e49"
        prometheus.io/scrape: "true"
        prometheus.io/port: "9737"
        prometheus.io/path: /fastdrain.prom
    spec:
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
      - operator: Exists
      containers:
        - name: daemon
          image: localhost/fastdrain:0.2.1
          imagePullPolicy: IfNotPresent
          env:
            # The label 'host' of fastdrain_info. The pod's own host name changes with each rollout.
            - name: FASTDRAIN_HOST
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
          resources:
            limits:
              memory: 128Mi
            requests:
              cpu: 50m
              memory: 64Mi
          securityContext:
            allowPrivilegeEscalation: true  # Kubernetes allows SYS_ADMIN no other way
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [SYS_ADMIN, SYS_NICE, SYS_PTRACE, IPC_LOCK, DAC_READ_SEARCH]
            seccompProfile: {type: Unconfined}
            appArmorProfile: {type: Unconfined}
            seLinuxOptions: {type: spc_t}
          # The control loop writes the metrics at least every ten seconds.
          startupProbe:
            exec:
              command: [sh, -c, 'test -n "$(find /metrics/fastdrain.prom -mmin -1)"']
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          livenessProbe:
            exec:
              command: [sh, -c, 'test -n "$(find /metrics/fastdrain.prom -mmin -1)"']
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          volumeMounts:
            - {name: cgroups, mountPath: /sys/fs/cgroup}
            - {name: devices, mountPath: /sys/devices}
            - {name: run, mountPath: /run/fastdrain}
            - {name: state, mountPath: /var/lib/fastdrain}
            - {name: pods, mountPath: /var/log/pods, readOnly: true}
            - {name: config, mountPath: /etc/fastdrain, readOnly: true}
            - {name: metrics, mountPath: /metrics}
        - name: metrics
          image: localhost/fastdrain:0.2.1
          imagePullPolicy: IfNotPresent
          command: [httpd, -f, -p, "9737", -h, /metrics, -c, /etc/httpd.conf]
          ports:
            - {name: metrics, containerPort: 9737}
          resources:
            limits:
              memory: 32Mi
            requests:
              cpu: 1m
              memory: 8Mi
          securityContext:
            runAsNonRoot: true
            runAsUser: 65534
            runAsGroup: 65534
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
            seccompProfile: {type: RuntimeDefault}
          readinessProbe:
            httpGet: {path: /fastdrain.prom, port: metrics}
          volumeMounts:
            - {name: metrics, mountPath: /metrics, readOnly: true}
      volumes:
        - {name: cgroups, hostPath: {path: /sys/fs/cgroup, type: Directory}}
        - {name: devices, hostPath: {path: /sys/devices, type: Directory}}
        - {name: run, hostPath: {path: /run/fastdrain, type: DirectoryOrCreate}}
        - {name: state, hostPath: {path: /var/lib/fastdrain, type: DirectoryOrCreate}}
        - {name: pods, hostPath: {path: /var/log/pods, type: DirectoryOrCreate}}
        - {name: config, configMap: {name: fastdrain}}
        - {name: metrics, emptyDir: {medium: Memory, sizeLimit: 16Mi}}
