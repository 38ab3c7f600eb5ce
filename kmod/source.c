// SPDX-License-Identifier: GPL-2.0
/*
 * The bdis that the module knows: their dirty pages and their writeback bursts.
 *
 * A source holds a reference to its bdi, which pins memory but neither the device nor a mount.
 *
 * Tracepoints run with preemption off, where PREEMPT_RT allows neither a spinlock nor an
 * allocation. So they only look sources up, and leave a bdi that is new to a work item.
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
static DEFINE_MUTEX(sources_lock);
static unsigned int nr_sources;

/* Each has a reference. One that finds no room here is seen again with its next dirty inode. */
static struct backing_dev_info *newcomers[16];
static void add_newcomers(struct work_struct *work);
static DECLARE_WORK(adding, add_newcomers);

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
	lockdep_assert_held(&sources_lock);
	hash_del_rcu(&source->node);
	nr_sources--;
	INIT_RCU_WORK(&source->release, release_source);
	queue_rcu_work(fastdrain_wq, &source->release);
}

static bool registered(struct backing_dev_info *bdi)
{
	return test_bit(WB_registered, &bdi->wb.state);
}

/* Returns NULL when out of memory. The source stays for as long as sources_lock is held. */
static struct source *find_or_add_source(struct backing_dev_info *bdi)
{
	struct source *source;

	lockdep_assert_held(&sources_lock);
	rcu_read_lock();
	for_each_source(source)
		if (!registered(source->bdi))
			remove_source(source);
	source = find_source(bdi);
	rcu_read_unlock();
	if (source || nr_sources == MAX_SOURCES)
		return source;

	/* Reclaim must not wait for a drive on behalf of fastdrain_wq. */
	source = kzalloc(sizeof(*source), GFP_NOIO | __GFP_NOWARN);
	if (source) {
		source->bdi = bdi_get(bdi);
		hash_add_rcu(sources, &source->node, (unsigned long)bdi);
		nr_sources++;
	}
	return source;
}

static void add_newcomers(struct work_struct *work)
{
	struct backing_dev_info *bdi;
	int i;

	for (i = 0; i < ARRAY_SIZE(newcomers); i++) {
		bdi = xchg(&newcomers[i], NULL);
		if (!bdi)
			continue;
		mutex_lock(&sources_lock);
		find_or_add_source(bdi);
		mutex_unlock(&sources_lock);
		bdi_put(bdi);
	}
}

/* For tracepoints. Returns NULL for a bdi that is new. The caller holds the RCU read lock. */
static struct source *find_or_report_source(struct backing_dev_info *bdi)
{
	struct backing_dev_info **slot = &newcomers[hash_ptr(bdi, ilog2(ARRAY_SIZE(newcomers)))];
	struct source *source = find_source(bdi);

	if (source || !registered(bdi) || READ_ONCE(*slot))
		return source;
	/* The caller's inode has a reference too, so this put is never the last. */
	if (cmpxchg(slot, NULL, bdi_get(bdi)))
		bdi_put(bdi);
	else
		queue_work(fastdrain_wq, &adding);
	return NULL;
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
	find_or_report_source(bdi);
	rcu_read_unlock();
}

int fastdrain_source_attach(struct backing_dev_info *bdi, struct drive *drive)
{
	struct source *source;

	if (!registered(bdi) || !(bdi->capabilities & BDI_CAP_WRITEBACK))
		return -ENODEV;

	mutex_lock(&sources_lock);
	source = find_or_add_source(bdi);
	if (source) {
		source->inherited = false;
		WRITE_ONCE(source->drive, drive);
	}
	mutex_unlock(&sources_lock);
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

/* The caller of these two holds control_lock. */
void fastdrain_sources_bequeath(void)
{
	struct source *source;

	rcu_read_lock();
	for_each_source(source)
		source->inherited = true;
	rcu_read_unlock();
}

void fastdrain_sources_detach_inherited(void)
{
	struct source *source;

	rcu_read_lock();
	for_each_source(source)
		if (source->inherited)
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
	source = find_or_report_source(bdi);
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

	seq_puts(out, "bdi dirty_pages writeback_pages bursts last_burst_pages rate paused held "
		      "overdue escapes\n");
	rcu_read_lock();
	for_each_source(source) {
		struct drive *drive = READ_ONCE(source->drive);
		struct page_counts counts = {};

		if (!registered(source->bdi))
			continue;
		count_source(source, &counts, true);
		seq_printf(out, "%s %llu %llu %lld %lld %llu %u", bdi_dev_name(source->bdi),
			   counts.dirty, counts.writeback, atomic64_read(&source->bursts),
			   atomic64_read(&source->burst_pages),
			   drive ? READ_ONCE(drive->pace.rate) : 0,
			   drive ? atomic_read(&drive->paused) : 0);
		seq_printf(out, " %llu %u %u\n", drive ? READ_ONCE(drive->traffic[WRITES].held) : 0,
			   drive ? READ_ONCE(drive->overdue) : 0,
			   drive ? READ_ONCE(drive->escapes) : 0);
	}
	rcu_read_unlock();
}

/* The tracepoints are detached, so nothing adds a source any more. */
void fastdrain_sources_exit(void)
{
	struct source *source;

	flush_work(&adding);
	cancel_delayed_work_sync(&burst_poll);
	mutex_lock(&sources_lock);
	rcu_read_lock();
	for_each_source(source)
		remove_source(source);
	rcu_read_unlock();
	mutex_unlock(&sources_lock);
	/* Gets the releases into the workqueue, which the caller then drains. */
	rcu_barrier();
}
