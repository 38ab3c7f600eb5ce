# SPDX-License-Identifier: GPL-2.0
# What DKMS runs. It appends settings such as LLVM=1 to its one command, and make passes those on to
# both builds. unsupported.c explains the second.
.PHONY: modules
modules:
	$(MAKE) -C $(KERNEL_BUILD) modules || $(MAKE) -C $(KERNEL_BUILD) FASTDRAIN_UNSUPPORTED=y modules
