KDIR ?= /lib/modules/$(shell uname -r)/build
KMOD_SOURCES := $(wildcard kmod/*.[ch]) kmod/Kbuild include/fastdrain/module_abi.h

# Kbuild writes beside its sources, so each kernel gets a folder of links to them.
# Arguments: the kernel's build directory, the output directory, more flags for Kbuild.
define build_module
mkdir -p $(2) && ln -sf $(abspath $(filter kmod/%,$(KMOD_SOURCES)) include) $(2) && \
	env -u MAKEFLAGS make -s -C $(1) M=$(2) W=1 FASTDRAIN_VERSION=$(VERSION) \
	CONFIG_DEBUG_INFO_BTF_MODULES= $(3) modules
endef

.PHONY: kmod test-modules

kmod:
	@test -f $(KDIR)/include/generated/utsrelease.h || { echo "No kernel headers in $(KDIR)." \
		"Install linux-headers-$$(uname -r), or set KDIR." >&2; exit 1; }
	@release=$$(cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h) && \
		$(call build_module,$(KDIR),$(BUILD)/kmod/$$release) && \
		echo $(BUILD)/kmod/$$release/fastdrain.ko

test-modules: $(SERIES:%=$(BUILD)/kmod/.built-%)

$(BUILD)/kmod/.built-%: $(KMOD_SOURCES) $(BUILD)/guest/kernels
	@echo "  KMOD    $*"
	@kernel=$(BUILD)/guest/kernel-$* && \
		$(call build_module,$$kernel/headers,$(@D)/$$(cat $$kernel/release),KCFLAGS=-Werror)
	@touch $@

$(BUILD)/tests/live-patch/live_patch.ko: $(wildcard tests/live-patch/*) $(BUILD)/guest/kernels
	@echo "  KMOD    live-patch"
	@mkdir -p $(@D) && ln -sf $(abspath $(filter tests/%,$^)) $(@D) && env -u MAKEFLAGS make -s \
		-C $(BUILD)/guest/kernel-6.12/headers M=$(@D) CONFIG_DEBUG_INFO_BTF_MODULES= modules
