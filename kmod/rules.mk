KDIR ?= /lib/modules/$(shell uname -r)/build
KMOD_SOURCES := $(wildcard kmod/*.[ch]) kmod/Kbuild include/fastdrain/module_abi.h

# Kbuild writes beside its sources, so each kernel gets a folder of links to them.
# Arguments: the kernel's build directory, the output directory, more flags for Kbuild, and the
# sources that are in the output directory already.
define build_module
mkdir -p $(2) && ln -sf $(abspath $(filter-out $(4),$(filter kmod/%,$(KMOD_SOURCES))) include) $(2) && \
	env -u MAKEFLAGS make -s -C $(1) M=$(2) W=1 FASTDRAIN_VERSION=$(VERSION) \
	CONFIG_DEBUG_INFO_BTF_MODULES= $(3) modules
endef

.PHONY: kmod own-module test-modules

own-module:
	@+if [ -f $(KDIR)/include/generated/utsrelease.h ]; then $(MAKE) --no-print-directory kmod; else \
		echo "No kernel headers in $(KDIR), so no module for this kernel. DKMS can build it later." >&2; fi

kmod:
	@test -f $(KDIR)/include/generated/utsrelease.h || { echo "No kernel headers in $(KDIR)." \
		"Install linux-headers-$$(uname -r), or set KDIR." >&2; exit 1; }
	@release=$$(cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h) && \
		$(call build_module,$(KDIR),$(BUILD)/kmod/$$release) && \
		echo $(BUILD)/kmod/$$release/fastdrain.ko

test-modules: $(SERIES:%=$(BUILD)/kmod/.built-%)

FOR_KERNEL_newest = PATH=$(BUILD)/guest/toolchain-trixie/tools:$$PATH
$(BUILD)/kmod/.built-%: $(KMOD_SOURCES) $(BUILD)/guest/kernel-%/release
	@echo "  KMOD    $*"
	@kernel=$(BUILD)/guest/kernel-$*; $(if $(FOR_KERNEL_$*),export $(FOR_KERNEL_$*);) \
		$(call build_module,$$kernel/headers,$(@D)/$$(cat $$kernel/release),KCFLAGS=$(WERROR) \
		$(if $(filter arm64-%,$*),CROSS_COMPILE=aarch64-linux-gnu- CC=aarch64-linux-gnu-gcc))
	@touch $@

# The module with a fault put in on purpose, for tests/guest/safety/escape.
$(BUILD)/tests/hanging/hanging.ko: $(KMOD_SOURCES) tests/hanging.sed $(BUILD)/guest/kernel-6.12/release
	@echo "  KMOD    hanging"
	@mkdir -p $(@D) && sed -f tests/hanging.sed kmod/bulk.c >$(@D)/bulk.c && ! cmp -s kmod/bulk.c $(@D)/bulk.c
	@$(call build_module,$(BUILD)/guest/kernel-6.12/headers,$(@D),W=,kmod/bulk.c)
	@strip -g -o $@ $(@D)/fastdrain.ko

$(BUILD)/tests/live-patch/live_patch.ko: $(wildcard tests/live-patch/*) $(BUILD)/guest/kernel-6.12/release
	@echo "  KMOD    live-patch"
	@mkdir -p $(@D) && ln -sf $(abspath $(filter tests/%,$^)) $(@D) && env -u MAKEFLAGS make -s \
		-C $(BUILD)/guest/kernel-6.12/headers M=$(@D) CONFIG_DEBUG_INFO_BTF_MODULES= modules
