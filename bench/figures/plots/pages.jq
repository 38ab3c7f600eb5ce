# The arm, the burst in buffers of 16 MiB, and the median, least and greatest share of pages used, in %.
[.[].cells[]] | map(.burst = (.writer | ltrimstr("burst-") | tonumber / 16)) | sort_by(.arm, .burst)[]
| [.arm, .burst, (.page_utilisation | .median, .min, .max | . * 100)] | @tsv
