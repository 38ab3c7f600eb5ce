// SPDX-License-Identifier: GPL-2.0
/* The tracepoints through which the module sees writeback. Handlers count and compare, no more. */
#include "fastdrain.h"

#include <linux/blkdev.h>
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

/*
 * Kernel threads and io_uring workers never return to user mode. Tasks in reclaim, and those that
 * serve a block device (PR_SET_IO_FLUSHER), are what writeback itself waits for.
 */
static bool current_may_pause(void)
{
	return in_task() && !(current->flags & (PF_KTHREAD | PF_IO_WORKER | PF_EXITING |
						PF_MEMALLOC | PF_LOCAL_THROTTLE));
}

static void charge_current(struct backing_dev_info *bdi, u64 bytes, bool direct)
{
	struct drive *drive = fastdrain_drive_of(bdi);

	if (drive && READ_ONCE(drive->pace.rate) && current_may_pause())
		fastdrain_charge(drive, bytes, direct);
}

static void on_folio_dirtied(void *unused, struct folio *folio, struct address_space *mapping)
{
	if (mapping)
		charge_current(inode_to_bdi(mapping->host), folio_size(folio), false);
}

static void on_bio_queued(void *unused, struct bio *bio)
{
	const blk_opf_t direct = REQ_SYNC | REQ_IDLE;

	/* With current->bio_list set, a stacking driver is passing on a bio already charged. */
	if (bio_op(bio) == REQ_OP_WRITE && (bio->bi_opf & direct) == direct && !current->bio_list)
		charge_current(bio->bi_bdev->bd_disk->bdi, bio->bi_iter.bi_size, true);
}

static struct hook observing[] = {
	{"writeback_single_inode_start", on_inode_writeback},
	{"writeback_dirty_inode_enqueue", on_inode_dirtied},
	{},
};

/* These run for every page and bio, so they are attached only while a drive is paced. */
static struct hook pacing[] = {
	{"writeback_dirty_folio", on_folio_dirtied},
	{"block_bio_queue", on_bio_queued},
	{},
};

static bool pacing_attached;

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

/* The caller holds control_lock. */
int fastdrain_hook_writers(bool on)
{
	int err = 0;

	if (on == pacing_attached)
		return 0;
	if (on)
		err = attach(pacing);
	else
		detach(pacing, NULL);
	if (!err)
		pacing_attached = on;
	return err;
}

int fastdrain_hooks_init(void)
{
	return resolve(observing) ?: resolve(pacing) ?: attach(observing);
}

void fastdrain_hooks_exit(void)
{
	detach(observing, NULL);
	tracepoint_synchronize_unregister();
}
