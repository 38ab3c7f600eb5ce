# shellcheck shell=bash
# shellcheck disable=SC2016 # The flood is expanded by its own shell.
# The chart's pod on the node, and the loads in the two other pods.
. tests/guest/outcome.sh
. tests/guest/kubelet/node.sh

trap '[ $? = 0 ] || show_node_logs; set +e; stop_backup; remove_fastdrain_pod' EXIT
start_node
database=$(container_id database database) backup=$(container_id backup backup)
backup_cgroup=$(cgroup_of "$backup")

# Runs the pod that the chart renders with these options of helm's, and waits until it is ready.
install_fastdrain_pod() {
  local config=/etc/kubernetes/config-map
  mkdir -p $config
  helm template fastdrain ./chart --namespace fastdrain "$@" | jq --yaml-input --slurp . >/tmp/objects.json
  jq -r '.[] | select(.kind == "ConfigMap") | .data["fastdrain.toml"]' /tmp/objects.json >$config/fastdrain.toml
  jq --arg config $config -f "$node_files/static-pod.jq" /tmp/objects.json >$manifests/.new
  mv $manifests/.new $manifests/fastdrain.json
  within 90 pod_is_ready fastdrain
  metrics_url=$(pod_value fastdrain '.metadata.annotations as $notes |
    "http://\(.status.podIP):\($notes["prometheus.io/port"])\($notes["prometheus.io/path"])"')
}

no_daemon_runs() { ! pgrep -x fastdraind >/dev/null; }
no_pod_remains() { ! pgrep -x httpd >/dev/null && pod_has database true && ! pod_has fastdrain true; }
remove_fastdrain_pod() {
  rm -f $manifests/fastdrain.json
  within 30 no_daemon_runs
  within 30 no_pod_remains
}

in_daemon_container() { runc exec "$(container_id fastdrain daemon)" "$@"; }
# Whether the metrics, from where the pod's annotations send Prometheus, match the pattern $1.
metrics_show() { busybox wget -qO- "$metrics_url" 2>/dev/null | grep -cE "$1" >/dev/null; }
level_shown() { metrics_show "^fastdrain_info.*level=\"$1\""; }

# A drive of 50 MB/s on /mnt. As a persistent volume does, it comes after the daemon has started.
attach_volume() {
  mount_drive --drive table1-16th --no-hints
  within 20 metrics_show "^fastdrain_drive_info.*\"${device##*/}\""
}

# The arguments go to corun.
run_database() {
  runc exec "$database" /opt/fastdrain/bin/fastdrain-bench corun /mnt --victim log --reads 20 --json "$@" \
    2>/tmp/corun.log >/tmp/result || fail "$(cat /tmp/corun.log)"
}

start_backup() {
  runc exec --detach --pid-file /tmp/backup.pid "$backup" timeout 10m sh -c \
    'while :; do for n in 1 2 3; do rm -f /mnt/$n; chrt -i 0 dd if=/dev/zero of=/mnt/$n bs=1M count=128; done; done' &>/dev/null
}
no_backup_runs() { [ "$(wc -l <"$backup_cgroup/cgroup.procs")" = 1 ]; }
stop_backup() {
  [ -e /tmp/backup.pid ] || return 0
  kill "$(cat /tmp/backup.pid)"
  rm /tmp/backup.pid
  within 30 no_backup_runs
  rm -f /mnt/[123]
  sync
}

# The database's figures for six seconds, from two seconds after the backup's start.
measure_pods() {
  run_database --lead 5s --time 6s &
  local run=$!
  sleep 3
  start_backup
  wait $run
  stop_backup
}
