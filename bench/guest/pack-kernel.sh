# shellcheck shell=bash
# Arguments: a kernel's folder, whose lib/modules is filled, and its release.
# Puts the modules into an image, and those that reach the root into a boot archive.
pack_kernel() {
  local dir=$1 release=$2 drivers=(nfit nd_pmem) name module
  depmod -b "$dir" "$release"
  make_image modules "$dir/lib/modules" "$dir/modules.img"

  mkdir -p "$dir/boot/modules"
  : >"$dir/boot/modules/order"
  unpack_packages "$dir/busybox" busybox-static
  cp "$(find "$dir/busybox" -type f -path '*bin/busybox')" "$dir/boot"
  [ -z "${arch:-}" ] || drivers=(virtio_pci virtio_blk)
  # Each is built in on some kernel, or gone.
  for name in crc32c_generic ext4 "${drivers[@]}"; do
    modprobe -C /dev/null -d "$dir" -S "$release" --quiet --show-depends "$name" || true
  done | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
    cp "$module" "$dir/boot/modules"
    basename "$module" >>"$dir/boot/modules/order"
  done
  (cd "$dir/boot" && find . | cpio --quiet -o -H newc -R 0:0) >"$dir/boot.cpio"
  rm -r "${dir:?}"/{busybox,boot}
}
