# shellcheck shell=bash
# Builds a random stack for each seed, and floods it with writes, reads and discards while pacing is
# turned on and off. Everything must finish, the data must be right, and fsck must find nothing.
. tests/guest/lib.sh
. tests/guest/layers.sh

bottoms=(drive drive drive striped raid0 raid1 raid5)
layers=(partition buffered_loop direct_loop crypt linear thin thin_snapshot snapshot snapshot_origin cache integrity)
file_systems=(ext4 'ext4 data=journal' 'ext4 dioread_lock' xfs btrfs 'btrfs compress-force=lzo'
  'btrfs flushoncommit,commit=1' f2fs)

# Sets $rolled to a number below $1. bash's own generator differs between its releases.
roll() {
  state=$(cksum <<<"$state $seed")
  rolled=$((${state% *} / 256 % $1))
}
pick() {
  roll $#
  picked=${*:rolled+1:1}
}

build_stack() {
  local depth
  pick "${bottoms[@]}"
  stack=$picked
  "begin_with_$picked"
  roll 3
  for ((depth = rolled + 1; depth > 0; depth--)); do
    pick "${layers[@]}"
    # XFS needs 300 MiB.
    [[ $picked != snapshot* ]] || (($(sectors "$device") > 600 * mib)) || picked=thin_snapshot
    stack+=", $picked"
    "add_$picked"
  done
  pick "${file_systems[@]}"
  read -r kind options <<<"$picked"
  # Of btrfs, this asks for discards inside its commit.
  pick discard nodiscard
  options+=${options:+,}$picked
  stack+=", $kind $options"
}

mount_top() { mount -t "$kind" -o "$options" "$device" /mnt/top; }

format_top() {
  case $kind in
    ext4) mkfs.ext4 -qF -b 4096 -N 1024 -E nodiscard,lazy_journal_init=1 "$device" ;;
    xfs) mkfs.xfs -qfK "$device" ;;
    btrfs) mkfs.btrfs -qfK "$device" ;;
    f2fs) mkfs.f2fs -qf -t 0 "$device" ;;
  esac &>/tmp/mkfs.log || fail "$(cat /tmp/mkfs.log)"
}

check_top() {
  case $kind in
    ext4) e2fsck -fn "$device" ;;
    xfs) xfs_repair -n -o bhash=256 "$device" ;;
    btrfs) btrfs check --readonly "$device" ;;
    f2fs) fsck.f2fs -f --dry-run "$device" ;;
  esac &>/tmp/fsck.log || fail "fsck of seed $seed: $(cat /tmp/fsck.log)"
}

write_buffered() { dd if=/tmp/sample of="$1" bs=1M conv=fsync status=none; }
write_direct() { dd if=/tmp/sample of="$1" bs=2M oflag=direct status=none; }
write_mapped() { probe mmap-copy /tmp/sample "$1"; }
# rename() starts the writeback of a file that replaces another, and does not wait for it.
write_replaced() { echo old >"$1" && cp /tmp/sample "$1.new" && mv "$1.new" "$1"; }

# Not every layer passes discards on.
trim() { fstrim /mnt/top 2>/tmp/fstrim.log || grep -q 'not supported' /tmp/fstrim.log; }

read_and_trim() {
  local round
  for round in 1 2; do
    write_buffered /mnt/top/read
    dd if=/mnt/top/read iflag=nocache count=0 status=none
    cmp /tmp/sample /mnt/top/read
    dd if=/mnt/top/read bs=2M iflag=direct status=none | cmp /tmp/sample -
    rm /mnt/top/read
    trim
  done
}

floods() {
  local flood round pids=()
  for flood in buffered direct mapped replaced; do
    for round in {1..4}; do "write_$flood" "/mnt/top/$flood.$round"; done &
    pids+=($!)
  done
  read_and_trim &
  pids+=($!)
  for flood in "${pids[@]}"; do wait "$flood"; done
  sync -f /mnt/top
}

commit_until_done() {
  until [ -e /tmp/done ]; do
    dd if=/dev/zero of=/mnt/top/log bs=4K count=1 conv=notrunc,fsync status=none
    sleep 0.2
  done
}

# Pacing is on for most of the time.
toggle_until_done() {
  local deadline=$((SECONDS + 120 * slowdown))
  until [ -e /tmp/done ]; do
    ((SECONDS < deadline)) ||
      fail "seed $seed hung ($stack): $(ps -eo stat,wchan:30 | awk '/^D/ { print $2 }' | xargs)"
    roll 1000
    sleep "${rolled}e-3"
    fastdrainctl policy observe >/dev/null
    roll 150
    sleep "${rolled}e-3"
    fastdrainctl policy pace >/dev/null
  done
}

paced_so_far() { fastdrainctl status --json | jq '[.drives[].paced_bytes] | add'; }

run_seed() {
  local seed=$1 state=0 name flooding committing
  build_stack
  format_top
  mount_top
  sleep 0.5 # for the daemon to find it
  rm -f /tmp/done
  commit_until_done &
  committing=$!
  (trap 'touch /tmp/done' EXIT && floods) &
  flooding=$!
  toggle_until_done
  wait $flooding
  wait $committing
  umount /mnt/top
  check_top
  mount_top
  for name in /mnt/top/{buffered,direct,mapped,replaced}.{1..4}; do cmp /tmp/sample "$name"; done
  umount /mnt/top
  take_down
  for name in "${members[@]}"; do wipe "$name"; done
  echo "# seed $seed: $stack"
}

# The arguments are the seeds.
run_seeds() {
  local seed
  modprobe -a loop dm-{mod,crypt,thin-pool,snapshot,cache,cache-smq,integrity} xfs btrfs f2fs
  members_up 3 --drive table1-32nd --no-hints
  mkdir -p /mnt/top
  # No two blocks are alike, and yet it can be compressed.
  seq 1000000 1393215 >/tmp/sample # 3 MiB
  small_cache 16
  start_fastdrain
  fastdrainctl hold -- sleep 1d &
  for seed; do run_seed "$seed"; done
  expect 'MB paced for each seed' "$(paced_so_far) / 1e6 / $#" '>' 4
  echo "# escapes: $(dmesg | grep -c 'made no progress' || true)"
}
