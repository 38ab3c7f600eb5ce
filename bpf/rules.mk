BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
BPF_FLAGS := -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Wno-unused-parameter $(WERROR) -Iinclude \
	-idirafter /usr/include/$(shell cc -print-multiarch)

$(BUILD)/bpf/%.bpf.o: bpf/%.bpf.c $(wildcard bpf/*.h include/fastdrain/*_records.h)
	@echo "  BPF     $<"
	@mkdir -p $(@D)
	@clang $(BPF_FLAGS) -c -o $@ $<

.PRECIOUS: $(BUILD)/bpf/%.bpf.o
$(BUILD)/bpf/%.skel.h: $(BUILD)/bpf/%.bpf.o
	@$(BPFTOOL) gen skeleton $< name $*_bpf >$@
