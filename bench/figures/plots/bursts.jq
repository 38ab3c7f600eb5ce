# The arm, the burst in buffers of 16 MiB, and the median, least and greatest p99 over the seeds.
[.[].cells[]] | map(.burst = (.writer | ltrimstr("burst-") | tonumber / 16)) | sort_by(.arm, .burst)[]
| [.arm, .burst, .p99_ms.median, .p99_ms.min, .p99_ms.max] | @tsv
