apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fastdrain.metadata" . | nindent 2 }}
data:
  fastdrain.toml: |
    {{- include "fastdrain.config" . | trim | nindent 4 }}
