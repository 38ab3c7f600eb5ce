// SPDX-License-Identifier: GPL-2.0
/*
 * The bdis that the module knows: their dirty pages and their writeback bursts.
 *
 * A source holds a reference to its bdi, which pins memory but neither the device nor a mount.
 */
#include "fastdrain.h"

#include <linux/hashtable.h>
#include <linux/slab.h>

/* No tracepoint names the bdi whose flusher has stopped, so a burst's end is polled for. */
#define BURST_POLL (HZ / 50)
/* Bounds the memory that mounting and unmounting in a loop can tie up. */
#define MAX_SOURCES 1024

#define for_each_source(source)                                                                    \
	for (unsigned int slot = 0; slot < HASH_SIZE(sources); slot++)                             \
		hlist_for_each_entry_rcu(source, &sources[slot], node)
#define for_each_wb(wb, source) list_for_each_entry_rcu(wb, &(source)->bdi->wb_list, bdi_node)

static DEFINE_HASHTABLE(sources, 6);
static DEFINE_SPINLOCK(sources_lock);
static unsigned int nr_sources;

static void poll_bursts(struct work_struct *work);
static DECLARE_DELAYED_WORK(burst_poll, poll_bursts);

static struct source *find_source(struct backing_dev_info *bdi)
{
	struct source *source;

	hash_for_each_possible_rcu(sources, source, node, (unsigned long)bdi)
		if (source->bdi == bdi)
			return source;
	return NULL;
}

static void release_source(struct work_struct *work)
{
	struct source *source = container_of(to_rcu_work(work), struct source, release);

	bdi_put(source->bdi);
	kfree(source);
}

static void remove_source(struct source *source)
{
	hash_del_rcu(&source->node);
	nr_sources--;
	INIT_RCU_WORK(&source->release, release_source);
	queue_rcu_work(fastdrain_wq, &source->release);
}

static bool registered(struct backing_dev_info *bdi)
{
	return test_bit(WB_registered, &bdi->wb.state);
}

/* The caller holds the RCU read lock. Returns NULL when out of memory. */
static struct source *find_or_add_source(struct backing_dev_info *bdi)
{
	struct source *source = find_source(bdi);
	unsigned long flags;

	if (source || !registered(bdi))
		return source;

	spin_lock_irqsave(&sources_lock, flags);
	for_each_source(source)
		if (!registered(source->bdi))
			remove_source(source);

	source = find_source(bdi);
	if (!source && nr_sources < MAX_SOURCES) {
		source = kzalloc(sizeof(*source), GFP_ATOMIC | __GFP_NOWARN);
		if (source) {
			source->bdi = bdi_get(bdi);
			hash_add_rcu(sources, &source->node, (unsigned long)bdi);
			nr_sources++;
		}
	}
	spin_unlock_irqrestore(&sources_lock, flags);
	return source;
}

struct drive *fastdrain_drive_of(struct backing_dev_info *bdi)
{
	struct source *source;
	struct drive *drive;

	rcu_read_lock();
	source = find_source(bdi);
	drive = source ? READ_ONCE(source->drive) : NULL;
	rcu_read_unlock();
	return drive;
}

void fastdrain_source_observe(struct backing_dev_info *bdi)
{
	rcu_read_lock();
	find_or_add_source(bdi);
	rcu_read_unlock();
}

int fastdrain_source_attach(struct backing_dev_info *bdi, struct drive *drive)
{
	struct source *source;

	if (!registered(bdi) || !(bdi->capabilities & BDI_CAP_WRITEBACK))
		return -ENODEV;

	rcu_read_lock();
	source = find_or_add_source(bdi);
	if (source)
		WRITE_ONCE(source->drive, drive);
	rcu_read_unlock();
	return source ? 0 : -ENOMEM;
}

void fastdrain_sources_detach(struct drive *drive)
{
	struct source *source;

	rcu_read_lock();
	for_each_source(source)
		if (READ_ONCE(source->drive) == drive)
			WRITE_ONCE(source->drive, NULL);
	rcu_read_unlock();
}

/*
 * An exact count reads every CPU's counters in every cgroup, so only the status file asks for it.
 * The other can be off by dozens of pages for each CPU, in each cgroup that has dirty inodes.
 */
static void count_source(struct source *source, struct page_counts *counts, bool exact)
{
	struct bdi_writeback *wb;

	for_each_wb(wb, source) {
		if (!wb_tryget(wb))
			continue;
		if (exact) {
			counts->dirty += wb_stat_sum(wb, WB_RECLAIMABLE);
			counts->writeback += wb_stat_sum(wb, WB_WRITEBACK);
		} else if (wb_has_dirty_io(wb) || atomic_read(&wb->writeback_inodes)) {
			counts->dirty += wb_stat(wb, WB_RECLAIMABLE);
			counts->writeback += wb_stat(wb, WB_WRITEBACK);
		}
		wb_put(wb);
	}
}

struct page_counts fastdrain_count_pages(struct drive *drive)
{
	struct page_counts counts = {};
	struct source *source;

	rcu_read_lock();
	for_each_source(source)
		if (READ_ONCE(source->drive) == drive)
			count_source(source, &counts, false);
	rcu_read_unlock();
	return counts;
}

static bool flusher_running(struct drive *drive)
{
	struct source *source;
	bool running = false;

	rcu_read_lock();
	for_each_source(source)
		running |= READ_ONCE(source->drive) == drive && atomic_read(&source->in_burst);
	rcu_read_unlock();
	return running;
}

void fastdrain_source_flushing(struct backing_dev_info *bdi, u32 reason)
{
	struct page_counts counts = {};
	struct source *source;
	struct drive *drive;

	rcu_read_lock();
	source = find_or_add_source(bdi);
	if (source && !atomic_read(&source->in_burst) && !atomic_xchg(&source->in_burst, 1)) {
		count_source(source, &counts, false);
		atomic64_inc(&source->bursts);
		atomic64_set(&source->burst_pages, counts.dirty);
		drive = READ_ONCE(source->drive);
		if (drive) {
			atomic64_inc(&drive->bursts);
			fastdrain_event(drive, FASTDRAIN_EVENT_BURST_BEGIN, reason, counts.dirty);
		}
		queue_delayed_work(fastdrain_wq, &burst_poll, BURST_POLL);
	}
	rcu_read_unlock();
}

static bool still_flushing(struct source *source)
{
	struct bdi_writeback *wb;

	for_each_wb(wb, source)
		if (writeback_in_progress(wb))
			return true;
	return false;
}

static void poll_bursts(struct work_struct *work)
{
	struct source *source;
	struct drive *drive;

	rcu_read_lock();
	for_each_source(source) {
		if (!atomic_read(&source->in_burst))
			continue;
		if (still_flushing(source)) {
			queue_delayed_work(fastdrain_wq, &burst_poll, BURST_POLL);
			continue;
		}
		atomic_set(&source->in_burst, 0);
		drive = READ_ONCE(source->drive);
		if (drive && !flusher_running(drive))
			fastdrain_event(drive, FASTDRAIN_EVENT_BURST_END, 0,
					fastdrain_count_pages(drive).dirty);
	}
	rcu_read_unlock();
}

void fastdrain_sources_show(struct seq_file *out)
{
	struct source *source;

	seq_puts(out, "bdi dirty_pages writeback_pages bursts last_burst_pages rate paused\n");
	rcu_read_lock();
	for_each_source(source) {
		struct drive *drive = READ_ONCE(source->drive);
		struct page_counts counts = {};

		if (!registered(source->bdi))
			continue;
		count_source(source, &counts, true);
		seq_printf(out, "%s %llu %llu %lld %lld %llu %u\n", bdi_dev_name(source->bdi),
			   counts.dirty, counts.writeback, atomic64_read(&source->bursts),
			   atomic64_read(&source->burst_pages),
			   drive ? READ_ONCE(drive->pace.rate) : 0,
			   drive ? atomic_read(&drive->paused) : 0);
	}
	rcu_read_unlock();
}

/* The tracepoints are detached, so nothing adds a source any more. */
void fastdrain_sources_exit(void)
{
	struct source *source;

	cancel_delayed_work_sync(&burst_poll);
	rcu_read_lock();
	for_each_source(source)
		remove_source(source);
	rcu_read_unlock();
	/* Gets the releases into the workqueue, which the caller then drains. */
	rcu_barrier();
}
