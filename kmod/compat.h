/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, with its cause. */
#ifndef FASTDRAIN_COMPAT_H
#define FASTDRAIN_COMPAT_H

#include <linux/backing-dev.h>
#include <linux/eventfd.h>
#include <linux/hrtimer.h>
#include <linux/pagemap.h>
#include <linux/task_work.h>
#include <linux/version.h>
#include <linux/writeback.h>

/* 6.8 dropped the count argument of eventfd_signal(). */
static inline void fastdrain_eventfd_signal(struct eventfd_ctx *ctx)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 8, 0)
	eventfd_signal(ctx);
#else
	eventfd_signal(ctx, 1);
#endif
}

/* Kbuild looks for the interfaces below by name, so that backports are found too. */

/* Kernels after 6.12 set a timer's function along with the rest. */
static inline void fastdrain_timer_setup(struct hrtimer *timer,
					 enum hrtimer_restart (*function)(struct hrtimer *))
{
#ifdef FASTDRAIN_HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, function, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = function;
#endif
}

/* In 7.3, i_state is a structure with accessors. */
static inline unsigned long fastdrain_inode_state(struct inode *inode)
{
#ifdef FASTDRAIN_HAVE_INODE_STATE_ACCESSORS
	return inode_state_read_once(inode);
#else
	return READ_ONCE(inode->i_state);
#endif
}

/*
 * 7.3 has no filemap_fdatawrite_wbc(), and exports its heir, filemap_flush_nr(), to btrfs alone.
 * For WB_SYNC_NONE, do_writepages() adds only the bandwidth estimate to the call below, and the
 * end of each write keeps that up as well.
 */
static inline void fastdrain_write_mapping(struct address_space *mapping,
					   struct writeback_control *wbc)
{
#ifdef FASTDRAIN_HAVE_FDATAWRITE_WBC
	filemap_fdatawrite_wbc(mapping, wbc);
#else
	if (mapping->a_ops->writepages && mapping_can_writeback(mapping) &&
	    mapping_tagged(mapping, PAGECACHE_TAG_DIRTY)) {
		wbc_attach_fdatawrite_inode(wbc, mapping->host);
		mapping->a_ops->writepages(mapping, wbc);
		wbc_detach_inode(wbc);
	}
#endif
}

#ifdef FASTDRAIN_HAVE_TASK_WORK
#define FASTDRAIN_FEATURES FASTDRAIN_FEATURE_PAUSE
static inline int fastdrain_run_on_resume(struct callback_head *work)
{
	return task_work_add(current, work, TWA_RESUME);
}
#else
#define FASTDRAIN_FEATURES 0
static inline int fastdrain_run_on_resume(struct callback_head *work)
{
	return -EOPNOTSUPP;
}
#endif

#endif
