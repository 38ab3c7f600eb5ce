# shellcheck shell=bash
# shellcheck disable=SC2016,SC2034 # The dollar is part of the name. Variables are for the caller.
# For tests of 'fastdrain-bench colocate DIRECTORY', in which the guest is the user's machine.
. tests/guest/lib.sh

# It holds a file of the user's, and its name would upset a careless config file.
directory='/mnt/my "data" $HOME'

prepare_directory() {
  mount_drive --drive table1-8th
  mkdir "$directory"
  echo mine >"$directory/mine"
}

colocate=(fastdrain-bench colocate "$directory" --scenario /tmp/scenario.toml --output /tmp/out
  --module "$module" --seeds 1 --round 8M --drive-rate 90M)

# All that a run changes, and must change back.
machine_state() (
  set +e
  trap - ERR
  exec 2>&1
  disk=/sys/block/${device##*/}
  ratios
  grep -r . "$disk"/queue/{wbt_lat_usec,nr_requests,iosched} /sys/fs/cgroup/cgroup.subtree_control
  grep -o '\[.*\]' "$disk/queue/scheduler"
  grep enable=1 /sys/fs/cgroup/io.cost.qos
  find /sys/fs/cgroup /sys/module /tmp -maxdepth 1 -name '*fastdrain*'
  find /mnt -printf '%p %m %u\n' -type f -exec cat {} +
  for name in fastdraind fastdrain-undo sleep; do pgrep -l $name; done
  true
)
state_is() { [ "$(machine_state)" = "$1" ]; }
expect_state() { diff <(echo "$1") <(machine_state); }
results_have() { jq -e "$1" /tmp/out/results.json >/dev/null || fail "not so: $1"; }
