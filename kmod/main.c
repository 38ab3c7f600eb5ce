// SPDX-License-Identifier: GPL-2.0
/*
 * FastDrain: mechanism for pacing writeback.
 *
 * Left alone, the kernel lets dirty pages pile up and then writes them as fast as the drive
 * accepts them. The drive's buffer fills, and every cache flush on it takes as long as emptying
 * that buffer. Here the kernel still decides what is written and when, and a controller in user
 * space decides how fast:
 *
 *   source.c   watches each bdi, and reports when the kernel's flusher starts and stops
 *   meter.c    shares the controller's rate among the senders
 *   bulk.c     picks the bios that are known to be a program's bulk data
 *   pieces.c   holds those, and sends them on in small pieces
 *   watchdog.c lets them go when they have been held too long
 *   waiters.c  hurries a held read when another thread needs its pages
 *   gate.c     makes writeback wait for the meter while its pages are still dirty
 *   urgency.c  ends that wait when it would hold others up
 *   pause.c    lets light writers off the kernel's dirty throttle
 *   hooks.c    puts bulk.c, gate.c and pause.c in the kernel's path while a drive is paced
 *   journal.c  keeps ext4's commits short during a flood of small files
 *   ratios.c   switches the global dirty limits, and puts them back
 *
 * It has no policy. Without a live controller it only counts.
 */
#include "fastdrain.h"

#include <linux/module.h>

struct workqueue_struct *fastdrain_wq;

static int __init fastdrain_init(void)
{
	int err;

	/* The controller learns of bursts through it, also while memory is short. */
	fastdrain_wq = alloc_workqueue("fastdrain", WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM, 0);
	if (!fastdrain_wq)
		return -ENOMEM;

	fastdrain_bulk_init();
	err = fastdrain_held_init() ?: fastdrain_pieces_init() ?: fastdrain_suspend_init();
	if (err)
		goto out_pools;
	err = fastdrain_tracepoints_init();
	if (err)
		goto out_sources;
	fastdrain_hooks_init();
	err = fastdrain_control_init();
	if (!err)
		return 0;

	fastdrain_hooks_exit();
	fastdrain_tracepoints_exit();
out_sources:
	fastdrain_sources_exit();
	fastdrain_suspend_exit();
out_pools:
	fastdrain_pieces_exit();
	fastdrain_held_exit();
	destroy_workqueue(fastdrain_wq);
	return err;
}

static void __exit fastdrain_exit(void)
{
	fastdrain_control_close();
	fastdrain_hooks_exit();
	fastdrain_tracepoints_exit();
	fastdrain_sources_exit();
	fastdrain_suspend_exit();
	fastdrain_control_exit();
	/* The last to leave a hook or to end a piece may not have returned from our code yet. */
	synchronize_rcu();
	synchronize_rcu_tasks();
	fastdrain_pieces_exit();
	fastdrain_held_exit();
	destroy_workqueue(fastdrain_wq);
}

module_init(fastdrain_init);
module_exit(fastdrain_exit);

MODULE_DESCRIPTION("Paces page cache writeback for a controller in user space");
MODULE_VERSION(FASTDRAIN_VERSION);
MODULE_LICENSE("GPL");
