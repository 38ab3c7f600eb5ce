# Traces and generated workloads on the flash model.
$(call library,bench/simulate,bench/trace/analysis nvme-emu/devices nvme-emu/state,-pthread)
$(call objects,bench/simulate): CPPFLAGS += -DNDEBUG
