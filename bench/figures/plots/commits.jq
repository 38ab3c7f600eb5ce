# Seconds, then the slowest commit that fell due then in each arm. Of several seeds, the middle one.
def typical($arm): [.[].runs[] | select(.setup.arm.name == $arm)] | sort_by(.p99_ms) | .[length / 2 | floor].timeline;
[typical("vanilla", "fastdrain", "alone")] as $arms
| range([$arms[].latency_ms | length] | max) as $step
| [$step * $arms[0].step_s, ($arms[] | .latency_ms[$step] // "NaN")] | @tsv
