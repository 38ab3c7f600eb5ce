# shellcheck shell=bash
# On the host: makes this group's image, or skips the group if there is no way to get a kubelet.
tests/fetch-kubernetes || exit
env -u MAKEFLAGS make -s "${BUILD:-$PWD/build}/guest/root-kubelet.img"
