// SPDX-License-Identifier: GPL-2.0
/* For the test guest: a live patch of a function that fastdrain.ko redirects too. */
#include <linux/blkdev.h>
#include <linux/livepatch.h>
#include <linux/module.h>

/* The same, less the accounting. */
static void patched_submit_bio(struct bio *bio)
{
	submit_bio_noacct(bio);
}

static struct klp_func functions[] = {{.old_name = "submit_bio", .new_func = patched_submit_bio},
				      {}};
static struct klp_object objects[] = {{.funcs = functions}, {}};
static struct klp_patch patch = {.mod = THIS_MODULE, .objs = objects};

static int __init live_patch_init(void)
{
	return klp_enable_patch(&patch);
}

static void __exit live_patch_exit(void)
{
}

module_init(live_patch_init);
module_exit(live_patch_exit);
MODULE_DESCRIPTION("A live patch for FastDrain's tests");
MODULE_LICENSE("GPL");
MODULE_INFO(livepatch, "Y");
