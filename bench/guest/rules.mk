# The test guests, cached under $(BUILD)/guest. Delete that folder to move to newer packages.
SERIES := 6.1 6.12
kernels = $(patsubst %,$(BUILD)/guest/kernel-%/release,$(1))

SLOW_CLOCK := $(BUILD)/guest/kernel-6.12/slow-clock/slow_clock.ko

guest: programs test-modules $(BUILD)/guest/root.img $(BUILD)/guest/tree.tar $(SLOW_CLOCK)

.PRECIOUS: $(BUILD)/guest/kernel-%/release
$(BUILD)/guest/kernel-%/release: bench/guest/fetch-kernel
	@$< $(BUILD)/guest $*
$(call kernels,debug): bench/guest/build-debug-kernel bench/guest/debug-kernel.config
	@$< $(BUILD)/guest
$(call kernels,newest trixie): $(BUILD)/guest/toolchain-trixie/ready

$(addprefix $(BUILD)/guest/,root-core.img root.img root-for-dkms.img): bench/guest/packages-core
$(BUILD)/guest/root.img: bench/guest/packages
$(BUILD)/guest/root-for-dkms.img: $(call kernels,6.12) $(addprefix bench/guest/,packages packages-for-dkms)
$(BUILD)/guest/root-trixie.img: $(call kernels,trixie) $(addprefix bench/guest/packages-,trixie for-dkms)
$(BUILD)/guest/root-arm64.img: bench/guest/packages-arm64
$(BUILD)/guest/%.img: bench/guest/make-root
	@mkdir -p $(@D)
	@bench/guest/make-root $(@D) $*

# For 'run --kubelet'. tests/fetch-kubernetes brings the two programs.
KUBERNETES_PROGRAMS := $(addprefix $(BUILD)/tests/kubernetes/bin/,kubelet helm)
$(BUILD)/guest/root-kubelet.img: $(addprefix bench/guest/,make-root packages-core packages-kubelet) $(KUBERNETES_PROGRAMS)
	@mkdir -p $(@D)
	@bench/guest/make-root $(@D) root-kubelet $(KUBERNETES_PROGRAMS)

# For 'run --fast'.
$(SLOW_CLOCK): $(wildcard bench/guest/slow-clock/*) $(call kernels,6.12)
	@echo "  KMOD    slow-clock"
	@mkdir -p $(@D) && ln -sf $(abspath $(filter bench/%,$^)) $(@D) && env -u MAKEFLAGS make -s \
		-C $(BUILD)/guest/kernel-6.12/headers M=$(@D) W=1 CONFIG_DEBUG_INFO_BTF_MODULES= modules

# For 'run --systemd'.
.PHONY: guest-installation
guest-installation: programs
	@rm -rf $(BUILD)/guest/installed
	@$(MAKE) -s install-daemon PREFIX=/usr DESTDIR=$(BUILD)/guest/installed
	@strip -g $(BUILD)/guest/installed/usr/*bin/*

# A real source tree for 'tar x' to unpack: the kernel's headers.
$(BUILD)/guest/tree.tar: $(call kernels,6.12)
	@tar -cf $@ -C $(@D)/kernel-6.12/usr/src/*common .
