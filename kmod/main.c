// SPDX-License-Identifier: GPL-2.0
/*
 * FastDrain: mechanism for pacing writeback.
 *
 * Left alone, the kernel lets dirty pages pile up and then writes them as fast as the drive
 * accepts them. The drive's buffer fills, and every cache flush on it takes as long as emptying
 * that buffer. This module lets a controller in user space replace the pile with a steady stream:
 *
 *   source.c  watches each bdi, and reports when the kernel's flusher starts and stops
 *   drain.c   writes dirty pages out in small steps, at the rate that the controller sets
 *   pause.c   holds bulk writers back so that the backlog stays small
 *   ratios.c  switches the global dirty limits, and puts them back
 *
 * It has no policy. Without a live controller it only counts.
 */
#include "fastdrain.h"

#include <linux/module.h>

struct workqueue_struct *fastdrain_wq;

static int __init fastdrain_init(void)
{
	int err;

	/* A late step is a gap in the stream, hence the priority. */
	fastdrain_wq = alloc_workqueue("fastdrain", WQ_UNBOUND | WQ_HIGHPRI | WQ_FREEZABLE, 0);
	if (!fastdrain_wq)
		return -ENOMEM;

	err = fastdrain_hooks_init();
	if (err)
		goto out_sources;

	err = fastdrain_control_init();
	if (err)
		goto out_hooks;
	return 0;

out_hooks:
	fastdrain_hooks_exit();
out_sources:
	fastdrain_sources_exit();
	destroy_workqueue(fastdrain_wq);
	return err;
}

static void __exit fastdrain_exit(void)
{
	fastdrain_control_exit();
	fastdrain_hooks_exit();
	fastdrain_sources_exit();
	destroy_workqueue(fastdrain_wq);
}

module_init(fastdrain_init);
module_exit(fastdrain_exit);

MODULE_DESCRIPTION("Paces page cache writeback for a controller in user space");
MODULE_VERSION(FASTDRAIN_VERSION);
MODULE_LICENSE("GPL");
