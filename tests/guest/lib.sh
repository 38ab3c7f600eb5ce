# shellcheck shell=bash
# shellcheck disable=SC2034 # Variables are set for the caller.
# For guest tests. A test fails at its first failing command, and cleans nothing up.
set -Eeuo pipefail
trap 'echo "${BASH_SOURCE[0]}:$LINENO: failed: $BASH_COMMAND" >&2' ERR
# shellcheck source=bench/guest/lib.sh
. bench/guest/lib.sh

fail() {
  echo "$*" >&2
  exit 1
}

# Succeeds if the command in the other arguments fails, with the pattern $1 in its output.
refuses() {
  local pattern=$1 output
  shift
  if output=$("$@" 2>&1); then fail "should have failed: $*"; fi
  grep -q -- "$pattern" <<<"$output" || fail "no '$pattern' in: $output"
}

# Checks a comparison of numbers, such as 'expect "p99 in ms" 12.5 "<" 20', and logs the figure.
# On the debug kernel, whose CPU cannot keep a drive busy, figures are only logged.
expect() {
  [[ $2$4 =~ ^[-+*/\(\)\ .e0-9]+$ ]] || fail "not numbers: $1: $2, $4"
  awk "BEGIN { printf \"# %s: %g (must be $3 %g)\\n\", \"$1\", ($2), ($4); exit !(($2) $3 ($4)) }" ||
    ((slowdown > 1)) || fail "out of bounds: $1"
}

# The module, the bus and the daemon, which gets the arguments.
start_fastdrain() {
  insmod "$module"
  start_bus
  start_daemon "$@"
}

# Sets $flood_pid: one process that overwrites a 192 MiB file without end.
start_flood() {
  fio --name=flood --thread --filename="${1:-/mnt/flood}" --rw=write --bs=128k --size=192m \
    --fallocate=none --invalidate=0 --time_based --runtime=1h --output=/dev/null &
  flood_pid=$!
}

stop() {
  kill -9 "$@"
  wait "$@" 2>/dev/null || true
}

ratios() { cat /proc/sys/vm/dirty_{ratio,background_ratio,bytes,background_bytes} | xargs; }
ratios_are() { [ "$(ratios)" = "$*" ]; }

# Prints a jq expression over the daemon's view of $device, or tests it.
drive_value() { fastdrainctl status --json | jq -r ".drives[] | select(.name == \"${device##*/}\") | $1"; }
drive_has() { [ "$(drive_value "$1")" = true ]; }
level_is() { [ "$(fastdrainctl status --json | jq -r .level)" = "$1" ]; }
emu_value() { fastdrain-emu status --json | jq -r ".drives[0] | $1"; }
emu_has() { [ "$(emu_value "$1")" = true ]; }

# From /proc/fastdrain/status, over all bdis.
module_total() {
  awk -v name="$1" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) column = i }
    NR > 1 { sum += $column } END { printf "%.0f\n", sum }' /proc/fastdrain/status
}
# In the kernel's dirty throttle, or at the gate.
somebody_is_paused() { [ "$(module_total paused)" -gt 0 ]; }
nothing_is_paced() { [ "$(module_total rate)" = 0 ] && [ "$(module_total paused)" = 0 ]; }

# A victim and a flood on /mnt, once the flood is being paused.
start_paced_load() {
  start_victim
  within 30 drive_has '.pace_rate > 0'
  start_flood
  within 30 somebody_is_paused
}

# Sets a dirty limit of $1 MB. A flood then reaches it sooner, and leaves less to write at the end.
small_cache() { sysctl -q vm.dirty_bytes=$(($1 * 1000000 / slowdown)) vm.dirty_background_bytes=$(($1 * 500000 / slowdown)); }
((slowdown == 1)) || small_cache 60

tracing=/sys/kernel/tracing
mount_tracing() { mountpoint -q $tracing || mount -t tracefs trace $tracing; }

# Without KVM, QEMU 7.2 can run a stale translation of code that another CPU is patching, and the
# kernel then dies on an int3. A tracepoint or function is patched as it gains or loses its first or
# second user, so this gives two lasting ones to each that the module uses.
avoid_code_patching() {
  local event instance
  mount_tracing
  for instance in $tracing/instances/{first,second}; do
    [ ! -d "$instance" ] || continue
    mkdir "$instance"
    echo 0 >"$instance/tracing_on"
    for event in writeback/writeback_{dirty_folio,single_inode_start,dirty_inode_enqueue}; do
      echo 1 >"$instance/events/$event/enable"
    done
    echo do_writepages submit_bio balance_dirty_pages_ratelimited_flags >"$instance/set_ftrace_filter"
    echo function >"$instance/current_tracer"
  done
}

# Runs a command in the cgroup /test/$1, with the io and memory controllers on, as a container
# runtime would have it.
in_cgroup() {
  local top=/sys/fs/cgroup/test pid pids
  if [ ! -d $top/rest ]; then
    echo '+io +memory' >/sys/fs/cgroup/cgroup.subtree_control
    mkdir $top/rest
    mapfile -t pids <$top/cgroup.procs
    for pid in "${pids[@]}"; do echo "$pid" >$top/rest/cgroup.procs; done
    echo '+io +memory' >$top/cgroup.subtree_control
  fi
  mkdir -p "$top/$1"
  echo 0 >"$top/$1/cgroup.procs"
  "${@:2}"
  echo 0 >$top/rest/cgroup.procs
}
