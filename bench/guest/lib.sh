# shellcheck shell=bash
# shellcheck disable=SC2034 # Variables are set for the caller.
# Set-up that benchmarks and tests share, inside the guest.

if [ -z "${FASTDRAIN_GUEST:-}" ]; then
  echo "$0 loads modules and formats drives. Run it through bench/guest/run." >&2
  exit 2
fi

module=/opt/fastdrain/fastdrain.ko
daemon_log=/tmp/daemon.log
# How much longer everything may take on this kernel. systemd would drop it from the environment.
slowdown=1
[[ ! $(</proc/cmdline) =~ FASTDRAIN_SLOWDOWN=([0-9]+) ]] || slowdown=${BASH_REMATCH[1]}
# It drains at 25 MB/s. A slow kernel gets an eighth of it, or it could never flood it.
usual_drive=table1-32nd
if ((slowdown > 1)); then
  usual_drive=/run/slow-drive.toml
  printf '%s\n' 'base = "table1-32nd"' {channels,dies_per_channel,planes}' = 1' 'buffer = "2 MiB"' >$usual_drive
fi

# Retries a command until it succeeds, for $1 seconds at most. A costly one is tried less often,
# since starting programs takes an emulated CPU longer than most of what they wait for.
# Not in a wait of up to 3 s, or with $fleeting set: those are for something that soon passes.
within() {
  local began=${EPOCHREALTIME/./} deadline=$((${EPOCHREALTIME/./} + $1 * slowdown * 1000000)) now pause
  local longest=$(($1 <= 3 || ${fleeting:-0} ? 50000 : 300000))
  shift
  until "$@"; do
    now=${EPOCHREALTIME/./}
    if ((now > deadline)); then
      echo "timed out waiting for: $*" >&2
      return 1
    fi
    pause=$((50000 + 10 * (now - began)))
    ((pause < longest)) || pause=$longest
    ((now + pause < deadline)) || pause=$((deadline - now))
    sleep "${pause}e-6"
    began=${EPOCHREALTIME/./}
  done
}

# Sets $device. The drive's contents take all of the memory that 'run --store' set aside.
drive_up() {
  local pages
  pages=$(cat /proc/sys/vm/nr_hugepages)
  rm -f /dev/hugepages/drive
  device=$(fastdrain-emu up --image /dev/hugepages/drive --size "$((pages * 2))M" "$@" 2>/tmp/emu.log) ||
    { cat /tmp/emu.log >&2 && return 1; }
}

# Arguments: ext4, xfs or btrfs; the device; the mount point. Nothing is left to do in the
# background, where it would disturb a measurement.
make_file_system() {
  case $1 in
    ext4) mkfs.ext4 -qF -b 4096 -E nodiscard,lazy_itable_init=0,lazy_journal_init=1 "$2" ;;
    xfs) mkfs.xfs -qfK "$2" ;;
    btrfs) modprobe btrfs && mkfs.btrfs -qfK "$2" >/dev/null ;;
  esac
  mkdir -p "$3"
  mount -t "$1" "$2" "$3"
}

start_bus() {
  [ ! -d /run/systemd/system ] || return 0 # which has its own
  mkdir -p /run/dbus
  rm -f /run/dbus/system_bus_socket
  bus_pid=$(dbus-daemon --system --fork --nopidfile --nosyslog --print-pid)
}

start_daemon() {
  : >"$daemon_log"
  fastdraind "$@" 2>>"$daemon_log" &
  daemon_pid=$!
  within 60 grep -Eq 'on the system bus|without D-Bus' "$daemon_log" ||
    { cat "$daemon_log" >&2 && return 1; }
}

# ext4 on /mnt, on a fresh emulated drive: the usual one, unless the arguments say otherwise.
mount_drive() {
  [ $# -gt 0 ] || set -- --drive "$usual_drive"
  drive_up "$@"
  make_file_system ext4 "$device" /mnt
}

# Sets $victim_pid: $commits or 50 commits a second, fewer on a slow kernel, in directory $1, and no reads.
start_victim() {
  fastdrain-bench corun "${1:-/mnt}" --device "$device" --victim log --reads 0 --time 1h \
    --commits "${commits:-$((50 / slowdown))}" 2>/dev/null &
  victim_pid=$!
}

# Arguments: a number of ranks, options for mpirun, and a command. The guest has no network to look for.
on_ranks() {
  mpirun --allow-run-as-root --oversubscribe --bind-to none --mca plm isolated --mca pml ob1 \
    --mca btl self,vader --mca osc ^ucx -np "$@"
}
