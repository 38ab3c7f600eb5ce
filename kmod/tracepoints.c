// SPDX-License-Identifier: GPL-2.0
/*
 * The tracepoints through which the module sees writeback and suspend. Handlers run with preemption
 * off, so on PREEMPT_RT they may take raw spinlocks only.
 */
#include "fastdrain.h"

#include <linux/pagemap.h>
#include <linux/tracepoint.h>

struct hook {
	const char *name;
	void *probe;
	struct tracepoint *tracepoint;
};

static u32 burst_reason(const struct writeback_control *wbc)
{
	if (wbc->sync_mode == WB_SYNC_ALL || wbc->for_sync)
		return FASTDRAIN_BURST_SYNC;
	if (wbc->for_background)
		return FASTDRAIN_BURST_BACKGROUND;
	if (wbc->for_kupdate)
		return FASTDRAIN_BURST_PERIODIC;
	return FASTDRAIN_BURST_OTHER;
}

static void on_inode_writeback(void *unused, struct inode *inode, struct writeback_control *wbc,
			       unsigned long nr_to_write)
{
	if (nr_to_write && (current->flags & PF_WQ_WORKER) &&
	    mapping_tagged(inode->i_mapping, PAGECACHE_TAG_DIRTY))
		fastdrain_source_flushing(inode_to_bdi(inode), burst_reason(wbc));
}

static void on_inode_dirtied(void *unused, struct inode *inode)
{
	fastdrain_source_observe(inode_to_bdi(inode));
}

static void on_suspend_step(void *unused, const char *action, int value, bool begins)
{
	if (!strcmp(action, "sync_filesystems"))
		fastdrain_suspend_syncs(begins);
}

static struct hook observing[] = {
	{"writeback_single_inode_start", on_inode_writeback},
	{"writeback_dirty_inode_enqueue", on_inode_dirtied},
	{"suspend_resume", on_suspend_step},
	{},
};

/* Most of these tracepoints are not exported, but all can be found by name. */
static void match_tracepoint(struct tracepoint *tracepoint, void *hooks)
{
	struct hook *hook;

	for (hook = hooks; hook->name; hook++)
		if (!strcmp(tracepoint->name, hook->name))
			hook->tracepoint = tracepoint;
}

static int resolve(struct hook *hooks)
{
	for_each_kernel_tracepoint(match_tracepoint, hooks);
	for (; hooks->name; hooks++) {
		if (!hooks->tracepoint) {
			pr_err("this kernel lacks the tracepoint %s\n", hooks->name);
			return -ENODEV;
		}
	}
	return 0;
}

static void detach(struct hook *hook, const struct hook *end)
{
	for (; hook->name && hook != end; hook++)
		tracepoint_probe_unregister(hook->tracepoint, hook->probe, NULL);
}

static int attach(struct hook *hooks)
{
	struct hook *hook;
	int err;

	for (hook = hooks; hook->name; hook++) {
		err = tracepoint_probe_register(hook->tracepoint, hook->probe, NULL);
		if (err) {
			detach(hooks, hook);
			return err;
		}
	}
	return 0;
}

int fastdrain_tracepoints_init(void)
{
	return resolve(observing) ?: attach(observing);
}

void fastdrain_tracepoints_exit(void)
{
	detach(observing, NULL);
	tracepoint_synchronize_unregister();
}
