{{- if and .Values.resourceQuota (hasPrefix "system-" (.Values.priorityClassName | default "")) }}
# GKE admits pods of this priority class only where a quota names it. The number limits nothing.
apiVersion: v1
kind: ResourceQuota
metadata:
  {{- include "fastdrain.metadata" . | nindent 2 }}
spec:
  hard:
    pods: 1G
  scopeSelector:
    matchExpressions:
      - {scopeName: PriorityClass, operator: In, values: [{{ .Values.priorityClassName }}]}
{{- end }}
