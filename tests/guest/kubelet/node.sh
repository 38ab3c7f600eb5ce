# shellcheck shell=bash
# Makes the guest a Kubernetes node, as kubeadm would: containerd and the kubelet under systemd, with its
# cgroup driver. The node outlives each test, with two idle pods, 'database' and 'backup', each in a
# namespace of its name.
. tests/guest/lib.sh

node_files=$PWD/tests/guest/kubelet/node
manifests=/etc/kubernetes/manifests
node_name=node-7 # not the host name, so that the two can be told apart

# Prints a jq expression over the pod in the namespace $1, as the kubelet sees it.
pod_value() {
  busybox wget -qO- http://127.0.0.1:10255/pods 2>/dev/null |
    jq -r "(.items // [])[] | select(.metadata.namespace == \"$1\") | $2"
}
pod_has() { [ "$(pod_value "$@")" = true ]; }
pod_is_ready() { pod_has "$1" 'any(.status.conditions[]?; .type == "Ready" and .status == "True")'; }

# Arguments: a namespace and a container.
container_id() { pod_value "$1" ".status.containerStatuses[] | select(.name == \"$2\") | .containerID | sub(\".*/\"; \"\")"; }
cgroup_of() { find /sys/fs/cgroup/kubepods.slice -name "*$1.scope"; }
# What containerd runs for 'kubectl exec', so a command gets the container's privileges and no more.
runc() { command runc --root /run/containerd/runc/k8s.io "$@"; }

import_image() { ctr --namespace k8s.io images import "$1" >/dev/null; }

# The image of the sandboxes and the workloads only sleeps.
import_idle_image() {
  mkdir -p /tmp/idle/usr
  cp /usr/bin/busybox /tmp/idle
  ln -s usr/{bin,lib,lib64} /tmp/idle
  ./pack-image /tmp/idle localhost/idle:1 '["/busybox", "sleep", "100000"]' /tmp/idle.tar
  import_image /tmp/idle.tar
}

start_node() {
  local name
  [ ! -d $manifests ] || return 0
  mkdir -p $manifests /etc/cni/net.d /etc/containerd
  echo '127.0.0.1 localhost' >/etc/hosts
  cp "$node_files/network.conflist" /etc/cni/net.d
  cp "$node_files/containerd.toml" /etc/containerd/config.toml
  modprobe veth
  systemctl start containerd
  import_image fastdrain-image.tar
  import_idle_image
  for name in database backup; do sed "s/NAME/$name/g" "$node_files/workload.yaml" >$manifests/$name.yaml; done
  systemd-run -q --unit kubelet kubelet --config "$node_files/kubelet.yaml" --hostname-override $node_name
  for name in database backup; do within 90 pod_is_ready $name; done
}

show_node_logs() {
  journalctl -q -o cat -u containerd -u kubelet | grep -vE 'node status fields|mirror pod' | tail -n 20 | cut -c -400
  pod_value fastdrain '.status | tojson'
  tail -n 20 /var/log/pods/fastdrain_*/*/*.log
}
