# Input: the list of the objects that the chart renders. Output: the pod that its DaemonSet would make.
# A static pod cannot use a ConfigMap, so that one volume becomes the folder $config.
.[] | select(.kind == "DaemonSet")
| {apiVersion: "v1", kind: "Pod", metadata: (.spec.template.metadata + (.metadata | {name, namespace})), spec: .spec.template.spec}
| (.spec.volumes[] | select(.configMap)) |= {name, hostPath: {path: $config}}
