# shellcheck shell=bash
# shellcheck disable=SC2016,SC2034 # Writers are expanded by their own shell. Variables are for the caller.
# The ways to flood a drive, inside the guest, each with its tool's default flags.
#
# 'flood_KIND' prepares one, with a file system on /mnt, and sets $flood: a script that writes one
# round of about $round MiB. It may name other options for 'corun' in $flood_options.

# shellcheck source=bench/colocate/volumes.sh
. bench/colocate/volumes.sh
round=${round:-144}
files=${files:-5} # rounds until a file is deleted and written again; long after it reached the drive
flood_options=()

# The guest has one CPU. The idle class stands in for a second one: the victim never waits for it.
into_out() { flood="out=out.\$((\$1 % $files)); rm -rf \$out; exec chrt -i 0 $1"; }

with_fio() {
  into_out "fio --name=flood --thread --output=/dev/null --eta=never --buffer_pattern=1 --filename=\$out \
    --rw=write --bs=1m --size=${round}m $*"
}

flood_dd() { into_out "dd if=/dev/zero of=\$out bs=128K count=$((round * 8)) status=none"; }
flood_one-write() { into_out "dd if=/dev/zero of=\$out bs=${round}M count=1 status=none"; }
flood_uring() { with_fio --ioengine=io_uring --iodepth=16; }
flood_uring-direct() { with_fio --ioengine=io_uring --iodepth=16 --direct=1; }
flood_direct() { with_fio --direct=1; }
flood_mmap() { with_fio --ioengine=mmap --fadvise_hint=0; }
flood_file-range() { with_fio --bs=128k --sync_file_range=wait_before,write,wait_after:1; }

flood_gunzip() {
  # Repetitive text, or this CPU could not inflate it faster than the drive drains.
  head -c 4M <(yes "$(head -c 8K /usr/share/common-licenses/GPL-2)") | gzip >/tmp/member.gz
  for ((i = 0; i < round / 4; i++)); do cat /tmp/member.gz; done >/tmp/bulk.gz
  into_out 'gunzip -c /tmp/bulk.gz >$out'
}

# The guest's own programs. Within one XFS or btrfs, cp would share the blocks and write nothing.
flood_cp() {
  local source=/mnt/source
  [ "$(findmnt -no FSTYPE /mnt)" = ext4 ] || source=/tmp/source
  head -c "${round}M" <(tar -c /usr/lib /usr/bin 2>/dev/null) >$source
  sync
  into_out "cp $source \$out"
}

# Needs 'run --file' with a tree.tar.
flood_tar() { into_out 'tar -xf /opt/fastdrain/tree.tar --one-top-level=$out'; }

flood_fsync-loops() {
  flood="for n in 1 2 3 4 5 6 7 8; do while :; do rm -f out.\$n; chrt -i 0 dd if=/dev/zero \
    of=out.\$n bs=1M count=$((round * 4 / 9)) conv=fsync status=none || exit; done & done; wait"
}

flood_sync() {
  flood_dd
  flood="($flood) && sync"
}

flood_loop() {
  modprobe loop
  truncate -s "$((round * files))M" /mnt/image
  make_file_system ext4 "$(losetup -f --show /mnt/image)" /mnt/loop
  files=$((files - 1)) flood_dd
  flood_options=(--writer-directory /mnt/loop)
}

# Puts the victim's file system on a logical volume, and floods its neighbour.
flood_raw-volume() {
  umount /mnt
  modprobe dm-mod
  {
    vgcreate -qfy "${lvm[@]}" guests "${device:?}"
    lvcreate -qy "${lvm[@]}" -L 96M -n victim guests
    lvcreate -qy "${lvm[@]}" -l 100%FREE -n restored guests
  } >/dev/null
  make_file_system ext4 /dev/mapper/guests-victim /mnt
  flood="exec chrt -i 0 dd if=/dev/zero of=/dev/mapper/guests-restored bs=1M count=$((round * 2)) status=none"
}

# Argument: a memory limit. Moves the flood that was prepared into a cgroup.
confine_flood() {
  local top=/sys/fs/cgroup
  echo '+io +memory' >$top/cgroup.subtree_control
  mkdir -p $top/bulk
  echo "$1" >$top/bulk/memory.max
  flood="echo 0 >$top/bulk/cgroup.procs; $flood"
}

flood_small-cgroup() {
  flood_dd
  confine_flood 128M
}
