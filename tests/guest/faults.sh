# shellcheck shell=bash
# For tests that break something under a paced load, and then check what must hold whatever dies.
. tests/guest/service.sh

# They are twice the dirty limit.
kept=$((40 / slowdown))

# Writes files of 4 MiB, each from another offset of one random sample, and keeps the latest ones.
# A file has its number for a name once it is whole.
write_copies() {
  local n
  for ((n = 1; ; n++)); do
    until dd if=/tmp/sample of=/mnt/copies/part bs=128K count=32 skip="$n" iflag=skip_bytes \
      status=none && mv /mnt/copies/part "/mnt/copies/$n"; do
      sleep 0.1
    done 2>/dev/null
    echo "$n" >>/tmp/copies
    [ -e /tmp/keep-all ] || rm -f "/mnt/copies/$((n - kept))" 2>/dev/null || true
  done
}
copies() { tail -n 1 /tmp/copies; }
copies_reach() { [ "$(copies)" -ge "$1" ]; }
writer_runs_on() { within 30 copies_reach $(($(copies) + 2)); }

# The arguments are for the emulator. With the hint protocol, pacing also switches the ratios.
start_load() {
  sysctl -q vm.dirty_bytes=$(((kept * 2) << 20)) vm.dirty_background_ratio=9
  settings=$(ratios)
  mount_drive --drive "$usual_drive" "$@"
  mkdir /mnt/copies
  head -c 5M /dev/urandom >/tmp/sample
  start_service
  start_victim
  within 30 drive_has '.pace_rate > 0'
  echo 0 >/tmp/copies
  write_copies &
  writer_pid=$!
  within 30 copies_reach 2
  paced_again
}

paced_again() { within 30 somebody_is_paused; }
released() { nothing_is_paced && ratios_are "$settings"; }
daemon_pid() { service_property MainPID; }

stop_load() {
  stop "$writer_pid" "$victim_pid" 2>/dev/null || true
  within 30 umount /mnt 2>/dev/null
}

# Reads the named copies, or all, from the drive itself.
verify_copies() {
  local name
  mount "$device" /mnt
  [ $# -gt 0 ] || set -- /mnt/copies/[0-9]*
  for name; do cmp -n 4M -i "0:${name##*/}" "$name" /tmp/sample; done
  umount /mnt
  e2fsck -fn "$device" >/dev/null
}

# The writer goes on, its data is intact, and the settings are the administrator's.
survived() {
  writer_runs_on
  stop_load
  verify_copies
  systemctl stop fastdraind
  released
}

# The same when the drive is lost by running the arguments: what was synced before is intact.
survives_loss_of_the_drive() {
  local before synced
  touch /tmp/keep-all
  before=$(daemon_pid)
  synced=(/mnt/copies/[0-9]*)
  sync -f /mnt
  paced_again
  "$@"
  within 90 daemon_has "all(.drives[]; .name != \"${device##*/}\")"
  within 5 released
  stop_load
  [ "$(daemon_pid)" = "$before" ]
  device=$(fastdrain-emu up --name again --image /dev/hugepages/drive 2>/dev/null)
  verify_copies "${synced[@]}"
}
