// SPDX-License-Identifier: GPL-2.0
/*
 * What DKMS installs for a kernel that the module does not compile on. A failed build would fail
 * that kernel's installation. This only declines to load, and the daemon uses cgroup limits.
 */
#include <linux/module.h>

static int __init unsupported_init(void)
{
	pr_warn("fastdrain: version " FASTDRAIN_VERSION " did not compile for this kernel\n");
	return -ENODEV;
}
module_init(unsupported_init);

MODULE_DESCRIPTION("Stands in for the FastDrain module, which did not compile");
MODULE_LICENSE("GPL");
