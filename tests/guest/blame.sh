# shellcheck shell=bash
# shellcheck disable=SC2016 # jq expands its own variables.
# Causes stalls with a known culprit, each just after an innocent heavy writer, and judges what
# 'stalls' says. Each function named by_KIND causes one, and prints what a right answer satisfies.
. tests/guest/outcome.sh
. bench/guest/volumes.sh

# Nothing may be written back before its time, or the innocent would have a share in the stall.
# A periodic pass also starts background writeback, for a cgroup that is above its part of the limit.
small_cache 160
sysctl -q vm.dirty_writeback_centisecs=0
right=0 wrong=0 total=0
for name in innocent culprit; do cp /usr/bin/dd /tmp/$name; done

# It leaves the drive no backlog: its data either stays in the cache, or is synced MiB by MiB.
innocent_writes() {
  if ((RANDOM % 2)); then
    in_cgroup innocent.service /tmp/innocent if=/dev/zero of=/mnt/scratch bs=1M count=$((14 + RANDOM % 8)) status=none
    rm /mnt/scratch
  else
    in_cgroup innocent.service /tmp/innocent if=/dev/zero of=/mnt/innocent bs=1M count=$((10 + RANDOM % 15)) \
      oflag=dsync conv=notrunc status=none
  fi
  sleep "0.$((RANDOM % 3))5"
}

is_culprit='.flood_name == "culprit" and .flood_unit == "job.service"'
culprit() { in_cgroup job.service /tmp/culprit status=none "$@"; }
crowd() {
  local index pids=()
  for index in {0..7}; do
    culprit "${@/INDEX/$((index * 2))}" &
    pids+=($!)
  done
  wait "${pids[@]}"
}

by_writeback() {
  culprit if=/dev/zero of=/mnt/job bs=1M count=$((25 + RANDOM % 15))
  sync
  echo "$is_culprit and .cause == \"sync\""
}
by_direct_writes() {
  crowd if=/dev/zero of=/mnt/table bs=2M count=2 seek=INDEX oflag=direct conv=notrunc
  echo "$is_culprit and .cause == \"direct\""
}
by_reads() {
  crowd if=/mnt/table of=/dev/null bs=2M count=2 skip=INDEX iflag=direct
  echo "$is_culprit and .cause == \"read\""
}
by_fstrim() {
  in_cgroup job.service fstrim /mnt
  # XFS does not wait for the last discards, and the stall lasts until they are done.
  dd if=/dev/zero of=/mnt/after bs=4K count=1 oflag=direct,dsync status=none
  echo '.flood_name == "fstrim" and .cause == "discard"'
}
by_online_discard() {
  rm /mnt/old
  sleep 0.2 # XFS frees the blocks in the background, and discards them after its next commit.
  sync -f /mnt
  sleep 1
  echo '.cause == "online-discard"'
}
by_swap() {
  in_cgroup short.service true
  echo 24M >/sys/fs/cgroup/test/short.service/memory.max
  # Pages of zeroes would not be written.
  in_cgroup short.service /tmp/culprit of=/dev/null bs=$((60 + RANDOM % 10))M count=1 iflag=fullblock status=none < <(yes || true)
  echo '.cause == "swap" and (.remedy | contains("MemorySwapMax"))'
}
by_md_check() {
  echo check >/sys/block/md0/md/sync_action
  sleep 2
  echo idle >/sys/block/md0/md/sync_action
  echo '.flood_name == "md0 check" and (.remedy | contains("md0/md/sync_speed_max"))'
}
by_the_drive() {
  local server
  server=$(pgrep -x fastdrain-emu)
  kill -STOP "$server"
  sleep "0.$((3 + RANDOM % 5))"
  kill -CONT "$server"
  echo '.cause == "unknown" and .flood_bytes == 0'
}

# Arguments: the kind, and a seed.
judge_a_stall() {
  local began stall
  RANDOM=$2
  # XFS discards no blocks that were only allocated.
  [ "$1" != online_discard ] || head -c $((60 + RANDOM % 60))M /dev/zero >/mnt/old
  sync
  sleep 3.3 # An earlier stall ends after three seconds.
  began=${EPOCHREALTIME/./}
  innocent_writes
  "by_$1" >/tmp/expected
  sleep 1.2
  stall=$(fastdrainctl stalls --json | jq -c --argjson began "$began" \
    '[.stalls[] | select(.began_usec + .usec > $began)] | max_by(.longest_usec)')
  [ "$stall" != null ] || fail "$1, seed $2: there was no stall to judge"
  total=$((total + 1))
  if jq -e "$(</tmp/expected)" <<<"$stall" >/dev/null; then
    right=$((right + 1))
  else
    echo "# $1, seed $2: $stall"
    if jq -e '(.flood_pid // 0) > 0 and (.flood_unit | IN("job.service", "short.service") | not)' <<<"$stall" >/dev/null; then
      wrong=$((wrong + 1))
    fi
  fi
}

# Arguments: a list of seeds, and kinds. The drive is on /mnt, and is taken down afterwards.
judge_stalls() {
  local kind seed name
  dd if=/dev/zero of=/mnt/table bs=1M count=32 conv=fsync status=none
  commits=20 start_victim
  for kind in "${@:2}"; do
    for seed in $1; do judge_a_stall "$kind" "$seed"; done
  done
  stop "$victim_pid"
  [ ! -e /mnt/swap ] || swapoff /mnt/swap
  umount /mnt
  [ ! -d /sys/block/md0 ] || mdadm --quiet --stop /dev/md0
  for name in $(fastdrain-emu status --json | jq -r '.drives[].name'); do fastdrain-emu down "$name"; done
  rm -f /dev/hugepages/*
}

# Argument: a list of seeds. On flash, with XFS and a swap file.
judge_stalls_on_flash() {
  slow_discarder_up
  make_file_system xfs "$device" /mnt
  umount /mnt && mount -o discard "$device" /mnt
  fallocate -l 100M /mnt/swap && chmod 600 /mnt/swap && mkswap -q /mnt/swap && swapon /mnt/swap
  trap 'swapoff /mnt/swap 2>/dev/null || true' EXIT
  judge_stalls "$@"
}

# The same on a mirror of two cloud volumes, with ext4. They are so slow that the 2 MiB which a check
# has in flight take well over the 100 ms that make a stall.
judge_stalls_on_a_mirror() {
  printf '%s\n' 'base = "p10-spent"' volume.{,burst_}'operations = 300' volume.{,burst_}'rate = "14MB"' \
    >/tmp/drive.toml
  volume_up raid1 --drive /tmp/drive.toml --no-hints
  # As an administrator does who wants the check to end some day.
  echo 100000 >/sys/block/md0/md/sync_speed_min
  make_file_system ext4 "$device" /mnt
  judge_stalls "$@"
}

expect_blame() {
  expect "of $total stalls, rightly explained" $right '>=' "$1"
  expect 'innocent programs named' $wrong == 0
}
