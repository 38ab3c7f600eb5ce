# shellcheck shell=bash
# Block layers for tests to stack. Each function puts one on top of $device, and leaves the new top
# in $device. take_down removes them all. They use dmsetup, since each LVM command takes seconds here.
. bench/guest/volumes.sh

undo=()
mib=2048 # sectors

sectors() { blockdev --getsz "$1"; }
on_take_down() { undo=("$*" "${undo[@]}"); }
take_down() {
  local step
  for step in "${undo[@]}"; do within 10 eval "$step"; done
  undo=()
}

# Arguments: a length in sectors, then a target with its arguments.
map() {
  local name=layer${#undo[@]}
  dmsetup create "$name" --table "0 $*"
  on_take_down dmsetup remove "$name"
  device=/dev/mapper/$name
}

# A layer takes leftovers for its own metadata.
wipe() { dd if=/dev/zero of="$1" bs=64K count=2 oflag=direct status=none; }

# Splits $device into $front, which has $1 MiB, and $device.
carve() {
  local whole=$device
  map $(($1 * mib)) linear "$whole" 0
  front=$device
  wipe "$front"
  map $(($(sectors "$whole") - $1 * mib)) linear "$whole" $(($1 * mib))
}

add_linear() { map $(($(sectors "$device") - mib)) linear "$device" $mib; }

# This CPU has no AES instructions. The null cipher takes the same path through dm-crypt's threads.
add_crypt() { map "$(sectors "$device")" crypt cipher_null-ecb - 0 "$device" 0; }

# Device-mapper shows no partitions, so there it is a linear map, as kpartx would make it.
add_partition() {
  [[ $device != /dev/mapper/* && $device != *[0-9]p1 ]] || { add_linear && return; }
  wipe "$device"
  echo ,, | sfdisk -q --wipe always --wipe-partitions always "$device"
  on_take_down delpart "$device" 1
  device=${device}p1
  within 5 test -b "$device"
}

# Argument: on or off, for direct I/O to the backing file.
add_loop() {
  local folder=/mnt/backing${#undo[@]} size=$((($(sectors "$device") / mib - 32) * mib * 512))
  mkfs.ext4 -qF -b 4096 -N 64 -m 0 -E nodiscard,lazy_journal_init=1 "$device"
  mkdir -p "$folder"
  mount -t ext4 "$device" "$folder"
  on_take_down "{ ! mountpoint -q $folder || umount $folder; } && e2fsck -fn $device &>/dev/null"
  truncate -s $size "$folder/image"
  device=$(losetup --find --show --partscan --direct-io="$1" "$folder/image")
  on_take_down losetup --detach "$device"
}
add_buffered_loop() { add_loop off; }
add_direct_loop() { add_loop on; }

# Sets $pool. The optional arguments are its size in MiB, and its features.
add_thin() {
  local size
  carve 4
  size=$(($(sectors "$device") / mib * mib))
  pool_table="thin-pool $front $device 128 0 ${2:-0}"
  map $((${1:-0} ? ${1:-0} * mib : size)) "$pool_table"
  pool=$device
  dmsetup message "$pool" 0 create_thin 0
  map $size thin "$pool" 0
}

# The first blocks that will be written are shared with the snapshot, and have to be copied.
add_thin_snapshot() {
  add_thin
  dd if=/dev/zero of="$device" bs=1M count=16 oflag=direct status=none
  dmsetup suspend "$device"
  dmsetup message "$pool" 0 create_snap 1 0
  dmsetup resume "$device"
}

# A classic snapshot, whose origin is written to; and one that is itself written to.
add_snapshot() {
  carve 192
  origin=$device
  map "$(sectors "$origin")" snapshot "$origin" "$front" P 64
}
add_snapshot_origin() {
  add_snapshot
  map "$(sectors "$origin")" snapshot-origin "$origin"
}

add_cache() {
  local metadata
  carve 4
  metadata=$front
  carve 16
  map $(($(sectors "$device") / mib * mib)) cache "$metadata" "$front" "$device" 128 1 writeback smq 0
}

# With a journal. A first, tiny table makes it write its superblock.
add_integrity() {
  local table="integrity $device 0 4 J 1 journal_sectors:$((4 * mib))"
  wipe "$device"
  dmsetup create format --table "0 1 $table"
  dmsetup remove format
  map $((($(sectors "$device") / mib - 16) * mib)) "$table"
}

# These begin a stack, from $members.
begin_with_drive() { device=${members[0]}; }
begin_with_striped() { map $((2 * $(sectors "${members[0]}"))) striped 2 128 "${members[0]}" 0 "${members[1]}" 0; }
begin_with_md() {
  local disks=("${members[@]:0:$2}")
  modprobe "md-raid$1"
  device=/dev/md0
  mdadm --create $device --quiet --run --assume-clean --level "$1" -n "$2" "${disks[@]}" 2>/dev/null
  on_take_down mdadm --quiet --stop $device
}
begin_with_raid0() { begin_with_md 0 2; }
begin_with_raid1() { begin_with_md 1 2; }
begin_with_raid5() { begin_with_md 5 3; }
