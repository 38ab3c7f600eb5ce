# shellcheck shell=bash
# For tests on a thin volume, on one drive that drains at 25 MB/s.
. tests/guest/outcome.sh
. tests/guest/layers.sh

modprobe -a dm-mod dm-thin-pool
members=("$(fastdrain-emu up --image /dev/hugepages/drive --size 512M "${stock_drive[@]}" 2>/dev/null)")

# Arguments: the file system, then those of add_thin.
mount_thin_volume() {
  begin_with_drive
  add_thin "${@:2}"
  make_file_system "$1" "$device" /mnt
  sleep 0.5 # for the daemon to find it
}

# Commits, which make dm-thin write its metadata, beside a flood. /tmp/done appears when that ends.
start_thin_flood() {
  small_cache 32
  rm -f /tmp/done
  [ -e /tmp/noise ] || head -c 1M /dev/urandom >/tmp/noise
  until [ -e /tmp/done ]; do
    dd if=/dev/zero of=/mnt/log bs=4K count=1 conv=notrunc,fsync status=none
    sleep 0.1
  done &
  {
    for _ in {1..96}; do echo /tmp/noise; done | xargs cat >/mnt/flood
    sync /mnt/flood
    touch /tmp/done
  } &
}
