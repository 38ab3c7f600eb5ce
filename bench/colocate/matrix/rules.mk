# Scenarios, their runs, and the summary of those.
$(call library,bench/colocate/matrix,bench/colocate/workloads bench/report nvme-emu/devices)
$(call glue,bench/colocate/matrix)
$(call objects,bench/colocate/matrix): bench/colocate/matrix/built_in.toml
