# shellcheck shell=bash
# Runs arms in guests of their own, a few at a time. Virtual time keeps them from disturbing
# each other.

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
build=${BUILD:-$top/build}
results=$build/results
machine=(--memory 512 --store 1024)
mkdir -p "$results"

# Arguments: a name for the result, then KEY=VALUE settings for bench/colocate/arm.
start_arm() {
  local name=$1
  shift
  while [ "$(jobs -rp | wc -l)" -ge "$(($(nproc) < 3 ? $(nproc) : 3))" ]; do wait -n || true; done
  "$top/bench/guest/run" "${machine[@]}" bench/colocate/arm "$@" >"$results/$name.json" &
}

# Waits for all arms, and prints the named ones side by side.
show_arms() {
  wait
  (cd "$results" && "$build/bin/fastdrain-bench" compare "${@/%/.json}")
}
