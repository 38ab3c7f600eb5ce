BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
BPF_FLAGS := -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Wno-unused-parameter -Werror -Iinclude \
	-idirafter /usr/include/$(shell $(CXX) -print-multiarch)
SKELETON := $(BUILD)/bpf/observer.skel.h

$(BUILD)/bpf/observer.bpf.o: bpf/observer.bpf.c $(wildcard bpf/*.h) include/fastdrain/bpf_records.h
	@echo "  BPF     $<"
	@mkdir -p $(@D)
	@clang $(BPF_FLAGS) -c -o $@ $<

$(SKELETON): $(BUILD)/bpf/observer.bpf.o
	@$(BPFTOOL) gen skeleton $< name observer_bpf >$@

$(BUILD)/obj/daemon/kernel/observer.o: $(SKELETON)
