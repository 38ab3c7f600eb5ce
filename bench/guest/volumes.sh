# shellcheck shell=bash
# Volumes over several emulated drives, inside the guest, with their tools' default geometry.

# The guest has no udev. Each emulated drive also shows as the ublk device behind it.
export DM_DISABLE_UDEV=1 MDADM_NO_UDEV=1
lvm=(--config 'activation { udev_sync = 0 udev_rules = 0 }
  devices { obtain_device_list_from_udev = 0 filter = ["r|ublk|"] }')

# Arguments: how many, then options for the emulator. Sets $members, which share the store.
members_up() {
  local index pages=$(($(cat /proc/sys/vm/nr_hugepages) / $1))
  members=()
  for ((index = 0; index < $1; index++)); do
    members+=("$(fastdrain-emu up --name "member$index" --image "/dev/hugepages/member$index" \
      --size "$((pages * 2))M" "${@:2}" 2>/dev/null)")
  done
}

# Arguments: raid0, raid1, raid5, raid10, striped or thin; then options for the emulator. Sets $device.
# shellcheck disable=SC2034 # For the caller.
volume_up() {
  local -A drives=([raid5]=3 [raid10]=4)
  members_up "${drives[$1]:-2}" "${@:2}"
  if [[ $1 == raid* ]]; then
    modprobe "md-$1"
    device=/dev/md0
    mdadm --create $device --quiet --run --assume-clean --level "$1" -n ${#members[@]} "${members[@]}"
    return
  fi
  modprobe -a dm-mod dm-thin-pool
  vgcreate -qfy "${lvm[@]}" group "${members[@]}" >/dev/null
  if [ "$1" = thin ]; then
    lvcreate -qy "${lvm[@]}" -i 2 -l 90%FREE -V 400M -T group/pool -n volume >/dev/null
  else
    lvcreate -qy "${lvm[@]}" -i 2 -l 100%FREE -n volume group >/dev/null
  fi
  device=$(realpath /dev/mapper/group-volume)
}

# Splits $device into two logical volumes: one for /mnt, and /dev/mapper/guests-restored.
mount_beside_raw_volume() {
  modprobe dm-mod
  {
    vgcreate -qfy "${lvm[@]}" guests "$device"
    lvcreate -qy "${lvm[@]}" -L 288M -n restored guests
    lvcreate -qy "${lvm[@]}" -l 100%FREE -n victim guests
  } >/dev/null
  make_file_system ext4 /dev/mapper/guests-victim /mnt
}
