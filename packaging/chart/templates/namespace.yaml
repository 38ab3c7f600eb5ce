{{- if .Values.renderNamespace }}
apiVersion: v1
kind: Namespace
metadata:
  name: {{ .Release.Namespace | toYaml }}
  labels:
    pod-security.kubernetes.io/enforce: privileged
{{- end }}
