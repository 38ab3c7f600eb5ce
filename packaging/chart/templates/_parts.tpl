{{/*
The objects are named fastdrain whatever the release is called, and have this one label. The released
manifest did the same, and a DaemonSet's selector cannot be changed.
*/}}
{{- define "fastdrain.label" -}}
app.kubernetes.io/name: fastdrain
{{- end }}

{{- define "fastdrain.metadata" -}}
name: fastdrain
namespace: {{ .Release.Namespace | toYaml }}
labels:
  {{ include "fastdrain.label" . }}
{{- end }}

{{- define "fastdrain.image" -}}
image: {{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{/* The probes and the metrics container read metrics_file. It goes first, before any TOML table. */}}
{{- define "fastdrain.config" -}}
{{- $text := .Values.config | default "" }}
{{- if regexMatch "(?m)^\\s*[\"']?metrics_file[\"']?\\s*=" $text }}
{{- fail "config must not set metrics_file: the chart sets it, and serves the file on metrics.port" }}
{{- end -}}
metrics_file = "/metrics/fastdrain.prom"
{{ $text }}
{{- end }}
