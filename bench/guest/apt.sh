# shellcheck shell=bash
# Downloads and unpacks Debian packages without root and without installing them.
# The caller sets $guest, the cache directory. With $suite or $arch, they are another Debian's.

apt_state() { echo "${guest:?}/apt${suite:+-$suite}${arch:+-$arch}"; }

# apt with package lists of its own and an empty package database, so that it resolves
# dependencies as for a machine with nothing installed.
guest_apt() {
  local tool=$1 state foreign=()
  state=$(apt_state)
  shift
  [ -z "${suite:-}" ] || foreign=(-o "Dir::Etc::sourcelist=$state/sources.list" -o Dir::Etc::sourceparts=/dev/null)
  [ -z "${arch:-}" ] || foreign+=(-o "APT::Architecture=$arch" -o "APT::Architectures=$arch")
  "$tool" -o "Dir::State::lists=$state/lists" -o "Dir::State::status=$state/status" \
    -o "Dir::State::extended_states=$state/extended_states" -o "Dir::Cache=$state" "${foreign[@]}" \
    -o Debug::NoLocking=1 -o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)" "$@"
}

# Several rules of make may want the same lists at once.
refresh_package_lists() (
  state=$(apt_state)
  mkdir -p "$state/lists/partial"
  exec 9>"$state/lock"
  flock 9
  [ -z "$(find "$state" -maxdepth 1 -name refreshed -mmin -30)" ] || return 0
  : >"$state/status"
  if [ -n "${suite:-}" ]; then
    for name in "${suite%-backports}" "$suite"; do
      echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
        "${DEBIAN_MIRROR:-http://deb.debian.org/debian} $name main"
    done | uniq >"$state/sources.list"
  fi
  guest_apt apt-get -qq update
  touch "$state/refreshed"
)

# Prints the named packages and all that they depend on.
with_dependencies() {
  guest_apt apt-get -s install --no-install-recommends "$@" | awk '$1 == "Inst" { print $2 }'
}

# Makes $1 an empty root with a merged /usr.
empty_root() {
  local merged
  rm -rf "$1"
  for merged in bin sbin lib lib64; do
    mkdir -p "$1/usr/$merged"
    ln -s "usr/$merged" "$1/$merged"
  done
}

# Arguments: a label, a folder, and the ext4 image to make of it. An NVDIMM's size must be a multiple
# of 128 MiB.
make_image() {
  local megabytes=$((($(du -sm "$2" | cut -f1) * 5 / 4 / 128 + ${spare:-0} + 1) * 128))
  rm -f "$3.new"
  mke2fs -q -t ext4 -L "$1" -b 4096 -O ^has_journal -d "$2" "$3.new" "${megabytes}M" >/dev/null
  mv "$3.new" "$3"
}

# Replaces the programs below the other arguments with scripts that run them on the C library of
# the root $1. So another suite's compiler works here, with no chroot.
run_on_own_libraries() {
  local libraries=$1/usr/lib/x86_64-linux-gnu program
  find "${@:2}" -type f -perm -u+x ! -name '*.so*' ! -name '*.elf' | while read -r program; do
    [ "$(head -c 4 "$program" | tr -d '\0')" = $'\177ELF' ] || continue
    mv "$program" "$program.elf"
    # shellcheck disable=SC2016 # For the script to expand.
    printf '#!/bin/sh\nexec "%s" --library-path "%s" --argv0 "$0" "%s" "$@"\n' \
      "$libraries/ld-linux-x86-64.so.2" "$libraries" "$program.elf" >"$program"
    chmod +x "$program"
  done
}

# Prints the first direct dependency of package $1 whose name matches the pattern $2.
dependency_of() {
  local names
  names=$(guest_apt apt-cache depends "$1" | sed -n 's/^ *|\?Depends: //p')
  grep -m1 -- "$2" <<<"$names" || {
    echo "apt knows no dependency of $1 that matches '$2'." >&2
    return 1
  }
}

# Prints the release and the image package of the newest kernel of series $1, or of any, that has
# both an image and headers.
# Metapackages cannot tell: until an update is signed, they name headers that have gone.
newest_kernel() {
  local packages release image series=${1:-[0-9]+.[0-9]+}
  packages=$(guest_apt apt-cache pkgnames linux-)
  while read -r release; do
    for image in "linux-image-$release"{,-unsigned}; do
      if grep -qxF "$image" <<<"$packages"; then
        echo "$release $image"
        return
      fi
    done
  done < <(sed -nE "s/^linux-headers-(${series/./\\.}\.[0-9]+(-[0-9]+|\+deb[0-9]+)-${arch:-amd64})$/\1/p" \
    <<<"$packages" | sort -rV)
}

# Tells the dpkg database $1 that the package file $2 is installed, so that dpkg can check
# dependencies on it, and work them out.
record_as_installed() {
  local name part
  name=$(dpkg-deb --show --showformat="\${binary:Package}" "$2")
  mkdir -p "$1"/{info,updates,triggers}
  echo 1 >"$1/info/format"
  dpkg-deb --fsys-tarfile "$2" | tar -t | sed 's|^\./$|/.|; s|^\.||; s|/$||' >"$1/info/$name.list"
  for part in shlibs symbols; do
    dpkg-deb --info "$2" $part >"$1/info/$name.$part" 2>/dev/null || rm "$1/info/$name.$part"
  done
  dpkg-deb --field "$2" | sed -e '1a Status: install ok installed' -e "\$G" >>"$1/status"
}

# Unpacks the named packages into the directory $1, and records them in $dpkg_database if it is set.
unpack_packages() {
  local into=$1 downloads deb
  shift
  downloads=$(mktemp -d "$guest/download.XXXXXX")
  mkdir -p "$into"
  (cd "$downloads" && guest_apt apt-get -qq download "$@")
  for deb in "$downloads"/*.deb; do
    dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink --no-same-owner -C "$into"
    [ -z "${dpkg_database:-}" ] || record_as_installed "$dpkg_database" "$deb"
  done
  rm -r "$downloads"
}
