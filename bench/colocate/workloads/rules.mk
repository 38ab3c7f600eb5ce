# The victims, and the load on them.
$(call library,bench/colocate/workloads,bench/colocate/machine,-lsqlite3 -lcurl -lmariadb -lpq -lhiredis -lnbd -luring)
$(call objects,bench/colocate/workloads): bench/colocate/workloads/built_in.toml
