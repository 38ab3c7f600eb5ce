# shellcheck shell=bash
# For tests under real systemd, D-Bus and polkit.
. tests/guest/outcome.sh

export bus_name=org.fastdrain.Daemon1
as_user() { setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"; }
as_nobody() { as_user 65534 "$@"; }

daemon_value() { fastdrainctl status --json 2>/dev/null | jq -r "$1"; }
daemon_has() { [ "$(daemon_value "$1")" = true ]; }
service_property() { systemctl show --value --property "$1" fastdraind; }
# With a filter, --after-cursor drops the first match: https://github.com/systemd/systemd/issues/30288
logged() { journalctl -q -u fastdraind --cursor "$cursor" "${@:2}" | grep -c -- "$1" >/dev/null; }
cursor=$(journalctl -q -n 0 --show-cursor | sed -n 's/^-- cursor: //p')

start_service() {
  systemctl start fastdraind
  within 10 daemon_has '.level == "module"'
}

# Writes the drop-in $1 with the other arguments for lines, and reloads.
configure() {
  printf '%s\n' "${@:2}" >"/etc/fastdrain/conf.d/$1.toml"
  systemctl reload fastdraind
}
