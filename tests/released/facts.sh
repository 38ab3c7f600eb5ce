# shellcheck shell=bash
# What a release promises, as one fact on each line. host.facts and guest.facts are what these
# functions printed with the programs and headers of 255b94d, which also wrote files/ (all but
# fastdrain.toml, which is as a user would write it). A later release must print each of those lines.

# Arguments: a name, and a command that prints JSON.
keys() { "${@:2}" | jq -r --arg name "$1" 'paths | map(strings) | "\($name) has \(join("."))"' | sort -u; }
values() { "${@:2}" | jq -r --arg name "$1" 'tostream | select(length == 2) | "\($name) \(.[0] | map(tostring) | join(".")) = \(.[1])"'; }
lines() { "${@:2}" | sed "s/^/$1: /"; }

# Argument: a program and maybe a command.
flags() {
  local help command
  help=$("$@" --help)
  sed -n 's/^  \(-[^ ]*\).*/\1/p' <<<"$help" | tr , '\n' | sed "s/^/$* takes /"
  [ $# = 1 ] || return 0
  while read -r command; do
    flags "$1" "$command"
  done < <(sed -n '/^Subcommands:/,/^$/s/^  \([a-z-]\+\).*/\1/p' <<<"$help")
}

# Argument: the folder of headers.
module_abi() {
  cc -I"$1" -o abi abi.c
  ./abi
}

# Both run in a copy of this folder.
host_facts() {
  local program small=(--drive files/drive.toml --workload sequential --size 8M)
  for program in fastdraind fastdrainctl fastdrain-{emu,bench,trace,profile}; do flags "$program"; done
  module_abi "$1"
  lines config fastdraind --check-config --config files/fastdrain.toml
  lines preset fastdrain-emu presets 660p-mini
  keys presets fastdrain-emu presets --json
  keys simulate fastdrain-bench simulate "${small[@]}" --json
  values model fastdrain-bench simulate "${small[@]}" --json | grep -v timeline
  fastdrain-bench simulate --drive rl-qlc --workload sequential --size 1M --q-table files/q-table.json --save-q-table q.json >/dev/null
  jq -c .q_values q.json | lines q-table cksum
  lines trace fastdrain-trace convert files/trace.csv
  keys analyze fastdrain-trace analyze --json files/trace.csv
  keys cache fastdrain-trace cache --json files/trace.csv
  keys replay fastdrain-trace replay --json files/trace.csv --target target
  keys tree fastdrain-trace analyze --json files
  values profile fastdrain-profile show --json files/profile.json
  keys profiles fastdrain-profile compare --json files/profile.json files/profile.json
  values corun fastdrain-bench compare --json files/corun.json
  values results fastdrain-bench report --json files/results.json
}

# shellcheck disable=SC2034 # The device is for tests/guest/lib.sh.
guest_facts() {
  local object
  gunzip <files/image.gz >/tmp/image
  device=$(fastdrain-emu up --drive table1-32nd --image /tmp/image)
  lines image cksum <"$device"
  keys emulator fastdrain-emu status --json
  keys record fastdrain-trace record --json -o recorded.csv -- dd if="$device" of=/dev/null count=1 status=none
  fastdrain-emu down

  mount_drive --drive table1-32nd --no-hints
  cp files/state.json /tmp/state.json
  start_fastdrain --state /tmp/state.json
  within 10 drive_has '.drain_rate > 0'
  keys corun fastdrain-bench corun /mnt --victim log --lead 0s --time 1s --json
  keys status fastdrainctl status --json
  keys policy fastdrainctl policy --json
  { fastdrainctl doctor --json || true; } | keys doctor cat
  for object in '' "/drives/${device##*/}"; do
    busctl introspect org.fastdrain.Daemon1 "/org/fastdrain/Daemon1$object" |
      awk '$2 ~ /method|signal|property/ { print "bus", $1, $2, $3, $2 == "method" ? $4 : "" }'
  done
}

# Fails with the lines of the file $1 that are not on stdin.
expect_facts() { ! grep -vxFf /dev/stdin "$1"; }
