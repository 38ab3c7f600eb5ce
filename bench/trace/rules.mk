include bench/trace/input/rules.mk bench/trace/analysis/rules.mk
$(call program,bench/trace,bench/trace/analysis,-lbpf -luring,bin/fastdrain-trace)
$(call objects,bench/trace): CPPFLAGS += -DNDEBUG
$(call objects,bench/trace): $(BUILD)/bpf/recorder.skel.h
