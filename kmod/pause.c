// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps bystanders out of the kernel's dirty throttle.
 *
 * When the page cache of the machine or of a memory cgroup is nearly full, the kernel pauses
 * whoever dirties a page next. That pause is killable and bounded, reaches io_uring's workers and
 * kernel threads, and follows the drive's speed. Its one fault is that it falls on everybody. So
 * this stands in for it, asks the kernel whether it would pause, and lets light writers off. The
 * heavy ones are paused by the kernel as ever, and the cache holds as much as it always did.
 *
 * What is forgiven must not outgrow what is written back, or the dirty limit would mean nothing.
 * So there are two leaky buckets, both emptied by the progress of the writeback domain (a cgroup
 * on a bdi) that the pages belong to: one for each thread, and one for all the domain forgives.
 */
#include "fastdrain.h"

#include <linux/hash.h>
#include <linux/sizes.h>

/* The size of a thread's bucket. A domain with less than this to write is always forgiven. */
#define BURST_PAGES (SZ_2M >> PAGE_SHIFT)
/* A domain forgives this fraction of what it writes, and this many bursts at once. */
#define FORGIVEN_SHARE 4
#define DOMAIN_BURSTS 2
/* How long after a sign of a full cache every write is looked at. */
#define WATCHFUL (2 * HZ)

#define BUCKET_BITS 7
#define BUCKET_WAYS 4

struct bucket {
	const void *wb;	       /* only ever compared */
	pid_t pid;	       /* 0 for the domain's own */
	unsigned long used_at; /* jiffies */
	s64 written;	       /* the domain's WB_WRITTEN, then */
	s64 level;	       /* pages */
};

static DEFINE_SPINLOCK(pause_lock);
static struct bucket threads[1 << BUCKET_BITS], domains[1 << BUCKET_BITS];
static unsigned long full_at;

/*
 * Finds or makes a bucket, and lets out 1/@share of what @wb has written meanwhile. @pages have
 * come in during the same time. For a new bucket that time is unknown, and they do not count.
 */
static struct bucket *leak(struct bucket *table, struct bdi_writeback *wb, pid_t pid, u32 share,
			   s64 pages)
{
	unsigned int slot = hash_long((unsigned long)wb ^ pid, BUCKET_BITS);
	struct bucket *set = &table[round_down(slot, BUCKET_WAYS)], *bucket = NULL, *oldest = set;
	s64 written = wb_stat(wb, WB_WRITTEN), leaked;
	int i;

	for (i = 0; i < BUCKET_WAYS; i++) {
		if (set[i].wb == wb && set[i].pid == pid && set[i].written <= written)
			bucket = &set[i];
		if (jiffies - set[i].used_at > jiffies - oldest->used_at)
			oldest = &set[i];
	}
	if (bucket) {
		bucket->level += pages;
	} else {
		bucket = oldest;
		*bucket = (struct bucket){.wb = wb, .pid = pid, .written = written};
	}
	leaked = div_u64(written - bucket->written, share);
	bucket->written += leaked * share;
	bucket->level -= min(bucket->level, leaked);
	bucket->used_at = jiffies;
	return bucket;
}

/*
 * Adds to the current thread's bucket, which leaks half of an equal share. Returns its level.
 *
 * @pages are no burst. The kernel may let a light writer gather more than a bucketful over minutes,
 * and adds to them what exited threads have left.
 */
static s64 count_pages(struct bdi_writeback *wb, s64 pages)
{
	unsigned int writers = 0, i;
	struct bucket *thread;

	for (i = 0; i < ARRAY_SIZE(threads); i++)
		writers += threads[i].wb == wb && jiffies - threads[i].used_at < WATCHFUL;
	thread = leak(threads, wb, current->pid, 2 * max(writers, 2U), pages);
	thread->level = min_t(s64, thread->level, 2 * BURST_PAGES);
	return thread->level;
}

/* The fuller a thread's bucket, the less of the domain's it may use. So the lightest come first. */
static bool forgive(struct bdi_writeback *wb, s64 pages, s64 thread_level)
{
	struct bucket *domain = leak(domains, wb, 0, FORGIVEN_SHARE, 0);

	if (domain->level >= DOMAIN_BURSTS * (BURST_PAGES - thread_level))
		return false;
	domain->level += pages;
	return true;
}

/* Counts @pages for the current thread. If the kernel wants to pause it, says whether not to. */
static bool judge(struct inode *inode, s64 pages, bool throttled)
{
	struct bdi_writeback *wb;
	bool light = false;
	s64 level;

	rcu_read_lock();
	wb = fastdrain_wb_of(inode);
	if (wb_tryget(wb)) {
		light = throttled &&
			wb_stat_sum(wb, WB_RECLAIMABLE) + wb_stat(wb, WB_WRITEBACK) < BURST_PAGES;
		spin_lock(&pause_lock);
		level = count_pages(wb, pages);
		light = light || (throttled && forgive(wb, pages, level));
		spin_unlock(&pause_lock);
		wb_put(wb);
	}
	rcu_read_unlock();
	return light;
}

/*
 * The cache may be nearly full. The kernel can then pause a thread before its own count is up: by
 * a count for each CPU, by that of a thread that has exited, or every eight pages.
 */
void fastdrain_pause_watch(void)
{
	if (READ_ONCE(full_at) != jiffies)
		WRITE_ONCE(full_at, jiffies);
}

/* Whether the kernel may be about to pause the current thread. This runs for every page. */
bool fastdrain_pause_is_near(void)
{
	return current->nr_dirtied >= current->nr_dirtied_pause ||
	       jiffies - READ_ONCE(full_at) < WATCHFUL;
}

/* Stands in for balance_dirty_pages_ratelimited_flags(). */
int fastdrain_balance(struct address_space *mapping, unsigned int flags)
{
	int pages = current->nr_dirtied, err;
	struct backing_dev_info *bdi;
	struct drive *drive;
	ktime_t began;

	/* Does all the kernel's bookkeeping, but returns -EAGAIN where it would sleep. */
	err = balance_dirty_pages_ratelimited_flags(mapping, flags | BDP_ASYNC);
	if (!err && current->nr_dirtied >= pages)
		return 0;

	/* A limit that the administrator set on this very device binds everybody. */
	bdi = inode_to_bdi(mapping->host);
	drive = bdi->capabilities & BDI_CAP_STRICTLIMIT ? NULL : fastdrain_drive_of(bdi);
	if (err)
		fastdrain_pause_watch();
	if (drive && judge(mapping->host, pages, err)) {
		current->nr_dirtied = 0;
		current->dirty_paused_when = jiffies;
		return 0;
	}
	if (!err || (flags & BDP_ASYNC))
		return err;
	if (!fastdrain_paced(drive))
		return balance_dirty_pages_ratelimited_flags(mapping, flags);

	began = fastdrain_pause_begins(drive);
	err = balance_dirty_pages_ratelimited_flags(mapping, flags);
	fastdrain_pause_ends(drive, began);
	return err;
}
