# shellcheck shell=bash
. tests/guest/outcome.sh

# Arguments: a trace, and options. Prints its reads, writes, and their bytes.
counts_in() { fastdrain-trace analyze --json "$@" | four_counts; }
four_counts() { jq -r '"\(.reads) \(.writes) \(.bytes_read) \(.bytes_written)"'; }
fio_counts() {
  jq -r '[.jobs[0] | .read.total_ios, .write.total_ios, .read.io_bytes, .write.io_bytes] | join(" ")' \
    /tmp/fio.json
}
same() { [ "$2" = "$3" ] || fail "$1: $2, and not $3"; }

# shellcheck disable=SC2034 # for the tests
job=(fio --name=known --rw=randrw --bssplit=4k/60:16k/30:128k/10 --size=16m --io_size=8m --group_reporting
  --output-format=json --output=/tmp/fio.json)
