# shellcheck shell=bash
# shellcheck disable=SC2016,SC2034 # Writers are expanded by their own shell. Variables are for the caller.
# For tests that judge what a victim and a writer get, in virtual time, on a stock drive that
# is scaled down to 25 MB/s. There a commit takes up to 10 ms alone, and over 600 ms beside a flood.
. tests/guest/lib.sh

stock_drive=(--drive "$usual_drive" --no-hints)
# Writers for 'measure'. The idle class stands in for a second CPU.
large_files='rm -f out.$(($1 % 2)); exec chrt -i 0 dd if=/dev/zero of=out.$(($1 % 2)) bs=128K count=1000 status=none'
fio='exec chrt -i 0 fio --name=bulk --thread --output=/dev/null --fallocate=none --invalidate=0 --buffer_pattern=1'

# Runs a victim in /mnt beside the writer $1, or none. Further arguments go to corun.
measure() {
  [[ $slowdown = 1 || $* = *--commits* ]] || set -- "$@" --commits $((50 / slowdown))
  fastdrain-bench corun "${directory:-/mnt}" --device "$device" --victim log --reads "$((${reads:-20} / slowdown))" --lead 1s --settle "${settle:-1.5s}" \
    --time "${length:-4s}" --json --writer "$@" 2>/tmp/corun.log >/tmp/result ||
    fail "$(cat /tmp/corun.log)"
}
figure() { jq "$1" /tmp/result; }

# The drive was kept busy, and yet commits stayed fast. Arguments: a name for the case; a bound on
# the p99 in ms, about twice what the case measures; and the least MB/s.
# The p99 is of the commits after the first 1.5 s. Before that the daemon may be searching for the
# rate, which delays a few commits by up to 90 ms, so the whole run has a bound of its own:
# $with_start, or else 100 ms at least.
expect_protected() {
  local bound=${2:-45}
  expect "$1: commit p99, ms" "$(figure '(.settled_commit // .commit).p99_ms')" '<' "$bound"
  expect "$1: with the start" "$(figure .commit.p99_ms)" '<' "${with_start:-$((bound > 100 ? bound : 100))}"
  expect "$1: MB/s" "$(figure .durable_mb_per_s)" '>' "${3:-17}"
}

# A cloud volume of 30 MB/s on /mnt.
mount_slow_volume() {
  printf '%s\n' 'base = "p10-spent"' volume.{,burst_}'operations = 500' volume.{,burst_}'rate = "30MB"' \
    >/tmp/drive.toml
  mount_drive --drive /tmp/drive.toml --no-hints
}

# Sets $device to flash that stops for 0.5 ms for each discard, and for 5 ms a MB.
slow_discarder_up() {
  printf '%s\n' 'base = "table1-16th"' 'controller = { trim_overhead = "500us", trim_rate = "200MB" }' \
    >/tmp/drive.toml
  drive_up --drive /tmp/drive.toml --no-hints
}

# Prints how many MB $device has read or discarded so far.
mb_read() { awk '{ print $3 * 512 / 1e6 }' "/sys/class/block/${device##*/}/stat"; }
mb_discarded() { awk '{ print $14 * 512 / 1e6 }' "/sys/class/block/${device##*/}/stat"; }

# Prints how many seconds a command takes.
seconds() {
  local began=$EPOCHREALTIME
  "$@" >&2
  awk "BEGIN { print $EPOCHREALTIME - $began }"
}

has_role() { drive_has "any(.threads[]; .name == \"$1\" and .role == \"$2\")"; }

# /tmp/layer.tar: a thousand files of 24 KiB.
make_layer() {
  mkdir /tmp/layer
  head -c 24M /dev/zero | split -b 24K -a 3 - /tmp/layer/
  tar -cf /tmp/layer.tar -C /tmp layer
  rm -r /tmp/layer
}
