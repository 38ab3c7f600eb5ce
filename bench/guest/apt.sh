# shellcheck shell=bash
# Downloads and unpacks Debian packages without root and without installing them.
# The caller sets $guest, the cache directory.

# apt with package lists of its own and an empty package database, so that it resolves
# dependencies as for a machine with nothing installed.
guest_apt() {
  local tool=$1 state=${guest:?}/apt
  shift
  "$tool" -o "Dir::State::lists=$state/lists" -o "Dir::State::status=$state/status" \
    -o "Dir::State::extended_states=$state/extended_states" -o "Dir::Cache=$state" \
    -o Debug::NoLocking=1 -o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)" "$@"
}

refresh_package_lists() {
  mkdir -p "$guest/apt/lists/partial"
  : >"$guest/apt/status"
  guest_apt apt-get -qq update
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

# Prints the release and the image package of the newest kernel of series $1 that has both an image
# and headers. Metapackages cannot tell: until an update is signed, they name headers that have gone.
newest_kernel() {
  local packages release image
  packages=$(guest_apt apt-cache pkgnames linux-)
  while read -r release; do
    for image in "linux-image-$release"{,-unsigned}; do
      if grep -qxF "$image" <<<"$packages"; then
        echo "$release $image"
        return
      fi
    done
  done < <(sed -nE "s/^linux-headers-(${1/./\\.}\.[0-9]+(-[0-9]+|\+deb[0-9]+)-amd64)$/\1/p" \
    <<<"$packages" | sort -rV)
}

# Tells the dpkg database $1 that the package file $2 is installed, so that dpkg can check
# dependencies on it.
record_as_installed() {
  local name
  name=$(dpkg-deb --show --showformat="\${binary:Package}" "$2")
  mkdir -p "$1"/{info,updates,triggers}
  echo 1 >"$1/info/format"
  dpkg-deb --fsys-tarfile "$2" | tar -t | sed 's|^\./$|/.|; s|^\.||; s|/$||' >"$1/info/$name.list"
  dpkg-deb --field "$2" | sed -e '1a Status: install ok installed' -e "\$G" >>"$1/status"
}

# Unpacks the named packages into the directory $1, and records them in $dpkg_database if it is set.
unpack_packages() {
  local into=$1 downloads deb
  shift
  downloads=$(mktemp -d "$guest/apt/download.XXXXXX")
  mkdir -p "$into"
  (cd "$downloads" && guest_apt apt-get -qq download "$@")
  for deb in "$downloads"/*.deb; do
    dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink --no-same-owner -C "$into"
    [ -z "${dpkg_database:-}" ] || record_as_installed "$dpkg_database" "$deb"
  done
  rm -r "$downloads"
}
