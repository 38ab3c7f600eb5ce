# Other suites' compilers and libraries. 'lint-suites' only compiles the daemon and its client, a
# folder at a time and without code. 'suites' builds them in build/SUITE, and checks the lab too.
SUITES := trixie sid
with_toolchain = CXX=$(BUILD)/guest/toolchain-$(1)/tools/g++ \
	PKG_CONFIG=$(BUILD)/guest/toolchain-$(1)/tools/pkg-config BUILD=$(BUILD)/$(1)
folders_in = $(sort $(dir $(filter $(addsuffix /%,$(1)),$(filter %.cpp,$(C_FILES)))))

.PHONY: lint-suites suites syntax-of-daemon syntax-of-lab $(addprefix suite-,$(SUITES) arm64) \
	$(SUITES:%=lint-%)

.PRECIOUS: $(BUILD)/guest/toolchain-%/ready
$(BUILD)/guest/toolchain-%/ready: bench/guest/make-toolchain
	@$< $(BUILD)/guest $* $(DAEMON_HEADERS) -- $(LAB_HEADERS)

lint-suites: $(SUITES:%=lint-%)
$(SUITES:%=lint-%): lint-%: $(BUILD)/guest/toolchain-%/ready
	@+$(SUBMAKE) $(call with_toolchain,$*) syntax-of-daemon

suites: $(addprefix suite-,$(SUITES) arm64)
$(SUITES:%=suite-%): suite-%: $(BUILD)/guest/toolchain-%/ready
	@+$(SUBMAKE) $(call with_toolchain,$*) daemon-programs syntax-of-lab
suite-arm64: $(BUILD)/guest/toolchain-arm64/ready $(addprefix $(BUILD)/kmod/.built-arm64-,$(SERIES))
	@+$(SUBMAKE) $(call with_toolchain,arm64) daemon-programs

syntax-of-daemon: $(patsubst %/,$(BUILD)/syntax/%.ok,$(call folders_in,daemon))
syntax-of-lab: $(patsubst %/,$(BUILD)/syntax/%.ok,$(filter-out bench/micro/,$(call folders_in,bench nvme-emu)))

$(BUILD)/syntax/%.ok: %/. $(BUILD)/bpf/observer.skel.h $(BUILD)/bpf/recorder.skel.h
	@echo "  SYNTAX  $(notdir $(BUILD)) $*/"
	@mkdir -p $(@D)
	@printf '#include "%s"\n' $*/*.cpp | $(CXX) $(PROJECT_FLAGS) -fsyntax-only -MD -MP -MT $@ -MF $@.d -x c++ -
	@touch $@
