# Reads every format of trace.
$(call library,bench/trace/input,bench/report,-larchive $(call libraries_of,absl_flat_hash_map))
# Abseil checks each use of a container unless it is told not to.
$(call objects,bench/trace/input): CPPFLAGS += -DNDEBUG
