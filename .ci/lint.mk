# make lint: clang-format, clang-tidy, shellcheck, the direction of includes, and sparse for the module.
SOURCE_FOLDERS := bench bpf daemon include kmod nvme-emu packaging tests
C_FILES := $(shell find $(SOURCE_FOLDERS) -name '*.[ch]' -o -name '*.cpp')
SCRIPTS := $(shell find .ci $(SOURCE_FOLDERS) -type f \( -name '*.sh' -o -perm -u+x \)) \
	$(wildcard debian/*.post* debian/*.prerm)

UNITS := bench daemon tests nvme-emu

.PHONY: lint format lint-format lint-shell lint-bpf lint-layers

lint: lint-format lint-shell lint-bpf lint-layers $(SERIES:%=$(BUILD)/lint/sparse-%) \
	$(UNITS:%=$(BUILD)/lint/%.tidy)

format:
	@clang-format -i $(C_FILES)

# The build compiles each folder as one unit, but every file also compiles by itself.
$(BUILD)/compile_commands.json: Makefile .ci/compile-commands $(FOLDERS:%=%/.)
	@mkdir -p $(@D)
	@.ci/compile-commands $(CXX) $(PROJECT_FLAGS) -- $(filter %.cpp,$(C_FILES)) >$@

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-shell:
	@shellcheck -x $(SCRIPTS)

UNDECLARED = $(filter-out $(FOLDERS:%=%/),$(dir $(filter %.cpp,$(C_FILES))))
lint-layers:
	$(if $(UNDECLARED),$(error No rules.mk declares $(sort $(UNDECLARED))))
	@$(foreach folder,include/fastdrain kmod bpf $(FOLDERS),.ci/check-includes $(folder) $(below.$(folder)) &&) true

lint-bpf:
	@clang-tidy --quiet bpf/*.bpf.c -- $(BPF_FLAGS) 2>/dev/null

# Nearly all of clang-tidy's time goes to the libraries' headers, so it reads a top folder as one
# unit. File-local names must therefore differ within a namespace there.
OUR_CPP := $(filter-out bpf/% kmod/%,$(C_FILES))
$(UNITS:%=$(BUILD)/lint/%.cpp): $(BUILD)/lint/%.cpp: $(OUR_CPP) $(BUILD)/bpf/observer.skel.h $(BUILD)/bpf/recorder.skel.h
	@mkdir -p $(@D)
	@for file in $(sort $(filter $*/%.cpp,$^)); do \
		[ $${file##*/} != main.cpp ] || echo "#define main main_$$(dirname $$file | tr /- _)"; \
		printf '#include "%s"\n#undef main\n' $$file; done >$@

$(BUILD)/lint/%.tidy: $(BUILD)/lint/%.cpp .clang-tidy
	@echo "  TIDY    $*/"
	@clang-tidy --quiet $< --config-file=.clang-tidy --checks=-bugprone-suspicious-include -- $(PROJECT_FLAGS) 2>/dev/null
	@touch $@

# sparse also complains of the kernel's own headers, which are not ours to mend.
$(BUILD)/lint/sparse-%: $(KMOD_SOURCES) $(BUILD)/guest/kernel-%/release
	@echo "  SPARSE  $*"
	@($(call build_module,$(BUILD)/guest/kernel-$*/headers,$@.d,C=2)) >$(BUILD)/sparse-$*.log 2>&1
	@! grep -E '(warning|error):' $(BUILD)/sparse-$*.log | grep -v /linux-headers-
	@touch $@
