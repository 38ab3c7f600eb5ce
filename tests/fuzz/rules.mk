# make fuzz: libFuzzer on each parser in turn, under ASan and UBSan. A finding ends it, and is kept
# in build/fuzz/PARSER/ beside the corpus, which grows from run to run.
FUZZ_SECONDS ?= 600
FUZZ_PARSERS ?= $(notdir $(wildcard tests/fuzz/seeds/*))
FUZZ := $(BUILD)/fuzz
FUZZ_FLAGS := -O1 -gline-tables-only -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
	-D_GLIBCXX_ASSERTIONS
$(call library,tests/fuzz,bench/trace/analysis bench/profile/method)
FUZZED_FOLDERS := tests/fuzz $(filter bench/%,$(below.tests/fuzz))
FUZZ_OBJECTS := $(FUZZED_FOLDERS:%=$(FUZZ)/obj/%.o)

.PHONY: fuzz
fuzz:
	@.ci/install-packages $(BUILD_PACKAGES) libclang-rt-dev llvm
	@+$(SUBMAKE) $(FUZZ)/fuzzer
	@tests/fuzz/run $(FUZZ_SECONDS) $(FUZZ_PARSERS)

$(FUZZ)/fuzzer: $(FUZZ_OBJECTS) $(call objects,nvme-emu/flash)
	@echo "  LINK    $(@F)"
	@clang++ $(FUZZ_FLAGS) -o $@ $^ $(linker_flags.bench/trace/input) -lfmt

$(FUZZ_OBJECTS): $(FUZZ)/obj/%.o: %/.
	@echo "  FUZZ    $*"
	@mkdir -p $(@D)
	@printf '#include "%s"\n' $*/*.cpp | \
		clang++ $(PROJECT_FLAGS) -w -DNDEBUG $(FUZZ_FLAGS) -MD -MP -c -o $@ -x c++ -

-include $(FUZZ_OBJECTS:.o=.d)
