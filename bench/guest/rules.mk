# The test guest, cached under $(BUILD)/guest. Delete that folder to move to newer packages.
SERIES := 6.1 6.12

guest: programs test-modules $(BUILD)/guest/root.img $(BUILD)/guest/tree.tar

$(BUILD)/guest/kernels: bench/guest/fetch-kernels
	@bench/guest/fetch-kernels $(@D)
	@touch $@

$(BUILD)/guest/root.img: $(BUILD)/guest/kernels bench/guest/make-root bench/guest/packages
	@bench/guest/make-root $(@D)

$(BUILD)/guest/root-for-dkms.img: $(BUILD)/guest/root.img bench/guest/packages-for-dkms
	@bench/guest/make-root $(@D) for-dkms

# For 'run --systemd'.
.PHONY: guest-installation
guest-installation: programs
	@rm -rf $(BUILD)/guest/installed
	@$(MAKE) -s install-daemon PREFIX=/usr DESTDIR=$(BUILD)/guest/installed
	@strip -g $(BUILD)/guest/installed/usr/*bin/*

# A real source tree for 'tar x' to unpack: the kernel's headers.
$(BUILD)/guest/tree.tar: $(BUILD)/guest/kernels
	@tar -cf $@ -C $(@D)/kernel-6.12/usr/src/*common .
