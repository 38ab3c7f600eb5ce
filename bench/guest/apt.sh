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

# Prints the direct dependencies of package $1 whose names match the pattern $2.
dependency_of() {
  guest_apt apt-cache depends "$1" | sed -n 's/^ *|\?Depends: //p' | grep -m1 -- "$2"
}

# Unpacks the named packages into the directory $1.
unpack_packages() {
  local into=$1 downloads deb
  shift
  downloads=$(mktemp -d "$guest/apt/download.XXXXXX")
  mkdir -p "$into"
  (cd "$downloads" && guest_apt apt-get -qq download "$@")
  for deb in "$downloads"/*.deb; do
    dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink --no-same-owner -C "$into"
  done
  rm -r "$downloads"
}
