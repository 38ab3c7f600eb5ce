# Other suites' compilers and libraries. 'lint-suites' only compiles the daemon and its client, as
# one unit and without code. 'suites' builds them in build/SUITE, and checks the lab too.
SUITES := trixie sid
with_toolchain = CXX=$(BUILD)/guest/toolchain-$(1)/tools/g++ \
	PKG_CONFIG=$(BUILD)/guest/toolchain-$(1)/tools/pkg-config BUILD=$(BUILD)/$(1)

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

syntax-of-daemon: $(BUILD)/lint/daemon.syntax
syntax-of-lab: $(BUILD)/lint/nvme-emu.syntax $(BUILD)/lint/bench.syntax

# The other suites' toolchains lack Google Benchmark.
$(BUILD)/lint/%.syntax: $(BUILD)/lint/%.cpp
	@echo "  SYNTAX  $(notdir $(BUILD)) $*/"
	@grep -v bench/figures/micro/ $< | $(CXX) $(PROJECT_FLAGS) -fsyntax-only -x c++ -
	@touch $@
