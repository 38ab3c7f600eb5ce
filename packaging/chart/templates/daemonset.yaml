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
{{- if .Values.privileged }}
#   privileged, /dev                  SMART data and flushes of its own, also for drives that come later
#
{{- else }}
#
# It is not privileged, so it reads no SMART data and sends no flush of its own.
{{- end }}
# A second container, with no privilege, serves the metrics.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "fastdrain.metadata" . | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{ include "fastdrain.label" . }}
  updateStrategy:
    type: RollingUpdate
    # A node can have only one daemon, so the old pod must go first.
    rollingUpdate: {maxSurge: 0, maxUnavailable: {{ .Values.maxUnavailable | toJson }}}
  template:
    metadata:
      labels:
        {{ include "fastdrain.label" . }}
      annotations:
        checksum/config: {{ include "fastdrain.config" . | trim | sha256sum | quote }}
        prometheus.io/scrape: "true"
        prometheus.io/port: "{{ .Values.metrics.port }}"
        prometheus.io/path: /fastdrain.prom
    spec:
      hostPID: true
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      {{- range $key := list "priorityClassName" "nodeSelector" "affinity" "tolerations" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      containers:
        - name: daemon
          {{- include "fastdrain.image" . | nindent 10 }}
          env:
            # The label 'host' of fastdrain_info. The pod's own host name changes with each rollout.
            - name: FASTDRAIN_HOST
              valueFrom: {fieldRef: {fieldPath: spec.nodeName}}
          resources:
            {{- .Values.resources.daemon | default dict | toYaml | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: true  # Kubernetes allows SYS_ADMIN no other way
            readOnlyRootFilesystem: true
            {{- if .Values.privileged }}
            privileged: true
            {{- else }}
            capabilities:
              drop: [ALL]
              add: [SYS_ADMIN, SYS_NICE, SYS_PTRACE, IPC_LOCK, DAC_READ_SEARCH]
            {{- end }}
            seccompProfile: {type: Unconfined}
            appArmorProfile: {type: Unconfined}
            seLinuxOptions: {type: spc_t}
          # The control loop writes the metrics at least every ten seconds.
          {{- range list "startupProbe" "livenessProbe" }}
          {{ . }}:
            exec:
              command: [sh, -c, 'test -n "$(find /metrics/fastdrain.prom -mmin -1)"']
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          {{- end }}
          volumeMounts:
            - {name: cgroups, mountPath: /sys/fs/cgroup}
            - {name: devices, mountPath: /sys/devices}
            - {name: run, mountPath: /run/fastdrain}
            - {name: state, mountPath: /var/lib/fastdrain}
            - {name: pods, mountPath: /var/log/pods, readOnly: true}
            - {name: config, mountPath: /etc/fastdrain, readOnly: true}
            - {name: metrics, mountPath: /metrics}
            {{- if .Values.privileged }}
            - {name: dev, mountPath: /dev}
            {{- end }}
        - name: metrics
          {{- include "fastdrain.image" . | nindent 10 }}
          command: [httpd, -f, -p, "{{ .Values.metrics.port }}", -h, /metrics, -c, /etc/httpd.conf]
          ports:
            - {name: metrics, containerPort: {{ .Values.metrics.port }}}
          resources:
            {{- .Values.resources.metrics | default dict | toYaml | nindent 12 }}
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
        {{- if .Values.privileged }}
        - {name: dev, hostPath: {path: /dev, type: Directory}}
        {{- end }}
