# make lint: clang-format, clang-tidy, shellcheck, and sparse for the module.
SOURCE_FOLDERS := bench bpf daemon include kmod nvme-emu packaging tests
C_FILES := $(shell find $(SOURCE_FOLDERS) -name '*.[ch]' -o -name '*.cpp')
SCRIPTS := $(shell find .ci $(SOURCE_FOLDERS) -type f \( -name '*.sh' -o -perm -u+x \)) \
	$(wildcard debian/*.post* debian/*.prerm)

.PHONY: lint format lint-format lint-shell lint-bpf

lint: lint-format lint-shell lint-bpf $(SERIES:%=$(BUILD)/lint/sparse-%) \
	$(patsubst %/,$(BUILD)/lint/%.tidy,$(sort $(dir $(filter %.cpp,$(C_FILES)))))

format:
	@clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-shell:
	@shellcheck -x $(SCRIPTS)

lint-bpf:
	@clang-tidy --quiet bpf/*.bpf.c -- $(BPF_FLAGS) 2>/dev/null

# Nearly all of clang-tidy's time goes to the libraries' headers, so it reads a folder as one unit.
# File-local names must therefore differ within a folder. Objects stand for sources and headers.
.SECONDEXPANSION:
$(BUILD)/lint/%.tidy: $$(call objects,$$*) .clang-tidy
	@echo "  TIDY    $*/"
	@set -- $*/*.cpp && first=$$1 && shift && clang-tidy --quiet $$first \
		--checks=-bugprone-suspicious-include -- $(PROJECT_FLAGS) \
		$$(for other; do echo -include ./$$other; done) 2>/dev/null
	@mkdir -p $(@D) && touch $@

# sparse also complains of the kernel's own headers, which are not ours to mend.
$(BUILD)/lint/sparse-%: $(KMOD_SOURCES) $(BUILD)/guest/kernel-%/release
	@echo "  SPARSE  $*"
	@($(call build_module,$(BUILD)/guest/kernel-$*/headers,$@.d,C=2)) >$(BUILD)/sparse-$*.log 2>&1
	@! grep -E '(warning|error):' $(BUILD)/sparse-$*.log | grep -v /linux-headers-
	@touch $@
