// SPDX-License-Identifier: GPL-2.0
/*
 * The metered drain: one small step of writeback at a time, spaced by a timer.
 *
 * Like the kernel's flusher, each step takes the oldest inode from the dirty lists, and works on
 * it under a trylock of s_umount. No inode is remembered from one step to the next. So unmount
 * waits for one step at most, and a million small files cost no more memory than one large file.
 *
 * writeback_inodes_sb_nr() cannot do this job: the flusher rounds any count up to megabytes.
 */
#include "fastdrain.h"

#include <linux/blkdev.h>
#include <linux/pagemap.h>
#include <linux/slab.h>

/* Inodes looked at in one step. Bounds its time when many have nothing to write. */
#define INODES_PER_STEP 256
/* How many cgroups' lists a step tries, largest backlog first, before it gives up. */
#define WBS_PER_STEP 4
/* After this long without a step, the controller is told that the drain has resumed. */
#define REST_MS 100
/* A raised rate takes effect within this time, however low the last one was. */
#define LONGEST_WAIT_NS (4 * NSEC_PER_MSEC)
/* Keeps an absurdly high rate from turning a wait for the drive into a spin. */
#define SHORTEST_POLL_NS (50 * NSEC_PER_USEC)

struct progress {
	long pages;
	unsigned int retired; /* inodes that became clean */
	bool passed_over;     /* some dirty inode was not tried */
};

/* A filled-in choice holds references to both. */
struct wb_choice {
	struct backing_dev_info *bdi;
	struct bdi_writeback *wb;
	s64 dirty;
};

static void put_choice(struct wb_choice *choice)
{
	if (choice->wb) {
		wb_put(choice->wb);
		bdi_put(choice->bdi);
	}
}

/* The writeback domain of @drive with the most dirty pages short of @below. */
static struct wb_choice choose_wb(struct drive *drive, s64 below)
{
	struct wb_choice best = {};
	struct bdi_writeback *wb;
	struct source *source;
	s64 dirty;

	rcu_read_lock();
	for_each_source(source) {
		if (READ_ONCE(source->drive) != drive)
			continue;
		for_each_wb(wb, source) {
			if (!wb_has_dirty_io(wb) || !wb_tryget(wb))
				continue;
			dirty = wb_stat_sum(wb, WB_RECLAIMABLE);
			if (dirty <= best.dirty || dirty >= below) {
				wb_put(wb);
				continue;
			}
			/* Never the bdi's last reference: its source has one. */
			put_choice(&best);
			best = (struct wb_choice){bdi_get(source->bdi), wb, dirty};
		}
	}
	rcu_read_unlock();
	return best;
}

/* On success the caller holds a reference to @inode, and its s_umount for reading. */
static bool pin_inode(struct inode *inode)
{
	struct super_block *sb = inode->i_sb;

	if ((fastdrain_inode_state(inode) & (I_NEW | I_SYNC)) || !down_read_trylock(&sb->s_umount))
		return false;

	/* A frozen file system could block the final iput(), and thawing needs s_umount. */
	if (sb->s_root && (sb->s_flags & SB_BORN) && sb->s_writers.frozen == SB_UNFROZEN &&
	    igrab(inode))
		return true;
	up_read(&sb->s_umount);
	return false;
}

static void unpin_inode(struct inode *inode)
{
	struct super_block *sb = inode->i_sb;

	iput(inode);
	up_read(&sb->s_umount);
}

/* Pins the oldest inode after the first *@skip, and adds those it cannot pin to *@skip. */
static struct inode *pin_oldest_inode(struct bdi_writeback *wb, unsigned int *skip,
				      struct progress *progress)
{
	struct list_head *lists[] = {&wb->b_io, &wb->b_more_io, &wb->b_dirty};
	unsigned int seen = 0, i;
	struct inode *inode;

	spin_lock(&wb->list_lock);
	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		list_for_each_entry_reverse(inode, lists[i], i_io_list) {
			if (seen++ < *skip)
				continue;
			if (pin_inode(inode))
				goto out;
			progress->passed_over = true;
			if (++*skip >= INODES_PER_STEP)
				goto none;
		}
	}
none:
	inode = NULL;
out:
	spin_unlock(&wb->list_lock);
	return inode;
}

/* Writes up to @pages, or a little more with large folios. Returns true if @inode is now clean. */
static bool write_inode_pages(struct inode *inode, long pages, struct progress *progress)
{
	struct writeback_control wbc = {
		.sync_mode = WB_SYNC_NONE,
		.nr_to_write = pages,
		.range_end = LLONG_MAX,
		.range_cyclic = 1,
	};

	/*
	 * Other mappings hold a file system's own metadata, which is dirtied again and again. On
	 * btrfs each write of it also forces a fresh copy, so it is left to the file system.
	 *
	 * An error stays in the mapping for the owner's next fsync().
	 */
	if (S_ISREG(inode->i_mode) || S_ISBLK(inode->i_mode))
		fastdrain_write_mapping(inode->i_mapping, &wbc);
	progress->pages += pages - wbc.nr_to_write;
	if (mapping_tagged(inode->i_mapping, PAGECACHE_TAG_DIRTY))
		return false;

	/*
	 * Take it off the dirty list, as the flusher would. With pages left this would make the
	 * inode look newly dirtied instead, and a sync() under way might pass it over.
	 */
	sync_inode_metadata(inode, 0);
	if (fastdrain_inode_state(inode) & I_DIRTY)
		return false;
	progress->retired++;
	return true;
}

static void write_wb(struct bdi_writeback *wb, long goal, struct progress *progress)
{
	unsigned int skip = 0, visits;
	struct inode *inode;

	for (visits = 0; visits < INODES_PER_STEP && progress->pages < goal; visits++) {
		inode = pin_oldest_inode(wb, &skip, progress);
		if (!inode)
			return;
		if (!write_inode_pages(inode, goal - progress->pages, progress))
			skip++;
		unpin_inode(inode);
		cond_resched();
	}
	progress->passed_over = true;
}

static struct progress write_step(struct drive *drive, long goal)
{
	struct progress progress = {};
	struct wb_choice choice;
	struct blk_plug plug;
	s64 below = S64_MAX;
	int tries;

	blk_start_plug(&plug);
	for (tries = 0; tries < WBS_PER_STEP && progress.pages < goal; tries++) {
		choice = choose_wb(drive, below);
		if (!choice.wb)
			break;
		write_wb(choice.wb, goal, &progress);
		below = choice.dirty;
		put_choice(&choice);
	}
	blk_finish_plug(&plug);
	progress.passed_over |= tries == WBS_PER_STEP;
	return progress;
}

/*
 * The dirty bytes that the drain can do something about. Metadata stays dirty until its file
 * system writes it, and pausing writers for that would only slow them down.
 */
u64 fastdrain_backlog(struct drive *drive, struct page_counts counts)
{
	u64 dirty = counts.dirty << PAGE_SHIFT, declined = atomic64_read(&drive->declined);

	if (declined <= dirty)
		return dirty - declined;
	atomic64_set(&drive->declined, dirty);
	return 0;
}

/*
 * What is left after a step that tried every inode was declined. Other steps wear the estimate
 * down, so that a stale one ends in such a step instead of hiding a real backlog.
 */
static void learn_declined(struct drive *drive, u64 dirty_pages, const struct progress *progress)
{
	s64 written = (s64)progress->pages << PAGE_SHIFT;
	s64 declined = progress->passed_over ? atomic64_read(&drive->declined) - written / 8
					     : (s64)(dirty_pages << PAGE_SHIFT) - written;

	atomic64_set(&drive->declined, max_t(s64, declined, 0));
}

static u64 time_for(u64 bytes, u64 rate)
{
	return mul_u64_u64_div_u64(min_t(u64, bytes, U32_MAX), NSEC_PER_SEC, rate);
}

/* The numbers of struct fastdrain_pace, read together. */
struct meter {
	u64 rate, step, backlog, window;
};

/* Credits the time that has passed. A late timer is made up for, but by one step at most. */
static void earn(struct drive *drive, const struct meter *meter, ktime_t now)
{
	u64 elapsed = min_t(u64, ktime_sub(now, drive->ahead_at), NSEC_PER_SEC);

	drive->ahead -= mul_u64_u64_div_u64(meter->rate, elapsed, NSEC_PER_SEC);
	drive->ahead = max(drive->ahead, -(s64)meter->step);
	drive->ahead_at = now;
}

static ktime_t next_step(struct drive *drive, const struct meter *meter)
{
	u64 wait = time_for(max_t(s64, drive->ahead, 0), meter->rate);

	return ktime_add_ns(drive->ahead_at, min_t(u64, wait + 1, LONGEST_WAIT_NS));
}

static void spend(struct drive *drive, u64 bytes)
{
	if (ktime_ms_delta(drive->ahead_at, drive->last_step) >= REST_MS)
		fastdrain_event(drive, FASTDRAIN_EVENT_DRAIN_BEGIN, 0,
				fastdrain_count_pages(drive).dirty);
	drive->last_step = drive->ahead_at;
	drive->ahead += bytes;

	spin_lock_irq(&drive->lock);
	drive->drained += bytes;
	drive->largest_step = max(drive->largest_step, bytes);
	spin_unlock_irq(&drive->lock);
}

/* Returns when to come back, or 0 if there is nothing more to do. */
static ktime_t take_step(struct drive *drive, const struct meter *meter)
{
	ktime_t now = ktime_get();
	ktime_t soon = now + clamp_t(u64, time_for(meter->step, meter->rate) / 2, SHORTEST_POLL_NS,
				     LONGEST_WAIT_NS);
	struct page_counts counts = fastdrain_count_pages(drive);
	u64 backlog = fastdrain_backlog(drive, counts), bytes;
	struct progress progress;

	earn(drive, meter, now);
	if (drive->ahead > 0)
		return next_step(drive, meter);

	if (counts.writeback << PAGE_SHIFT >= meter->window) {
		fastdrain_release_buffered(drive, backlog, 0);
		return soon;
	}

	bytes = fastdrain_release_direct(drive);
	if (bytes) {
		spend(drive, bytes);
		return next_step(drive, meter);
	}

	if (backlog < min(meter->step, meter->backlog)) {
		fastdrain_release_buffered(drive, 0, 0);
		return 0;
	}

	progress = write_step(drive, meter->step >> PAGE_SHIFT ?: 1);
	learn_declined(drive, counts.dirty, &progress);
	backlog = fastdrain_backlog(drive, counts);
	if (progress.pages > 0) {
		bytes = (u64)progress.pages << PAGE_SHIFT;
		spend(drive, bytes);
		fastdrain_release_buffered(drive, backlog - min(backlog, bytes), bytes);
		return next_step(drive, meter);
	}
	if (progress.retired || fastdrain_flusher_running(drive))
		return soon;

	/* Frozen, out of space or failing: holding writers back would not shrink the backlog. */
	fastdrain_release_all(drive);
	return 0;
}

static void run_step(struct work_struct *work)
{
	struct drive *drive = container_of(work, struct drive, step);
	const struct fastdrain_pace *pace = &drive->pace;
	struct meter meter;
	ktime_t next = 0;

	spin_lock_irq(&drive->lock);
	meter = (struct meter){pace->rate, pace->step, pace->backlog, pace->window};
	spin_unlock_irq(&drive->lock);

	if (meter.rate)
		next = take_step(drive, &meter);

	spin_lock_irq(&drive->lock);
	if (pace->rate && next)
		hrtimer_start(&drive->timer, next, HRTIMER_MODE_ABS);
	else if (pace->rate && !list_empty(&drive->paused))
		/* A writer paused meanwhile, and counts on us. */
		queue_work(fastdrain_wq, work);
	else
		drive->draining = false;
	spin_unlock_irq(&drive->lock);
}

static enum hrtimer_restart step_due(struct hrtimer *timer)
{
	queue_work(fastdrain_wq, &container_of(timer, struct drive, timer)->step);
	return HRTIMER_NORESTART;
}

/* The caller holds drive->lock. */
void fastdrain_start_drain(struct drive *drive)
{
	if (drive->pace.rate && !drive->draining) {
		drive->draining = true;
		queue_work(fastdrain_wq, &drive->step);
	}
}

/* Never waits for a step, which may be stuck on a dead drive. */
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace)
{
	bool behind = pace->rate &&
		      fastdrain_backlog(drive, fastdrain_count_pages(drive)) >= pace->backlog;

	spin_lock_irq(&drive->lock);
	drive->pace = *pace;
	/* Catches what light writers and kernel threads dirty, for they start no drain. */
	if (behind)
		fastdrain_start_drain(drive);
	spin_unlock_irq(&drive->lock);

	if (!pace->rate) {
		atomic64_set(&drive->declined, 0);
		fastdrain_release_all(drive);
	}
}

struct drive *fastdrain_drive_create(u32 id)
{
	struct drive *drive = kvzalloc(sizeof(*drive), GFP_KERNEL);

	if (!drive)
		return NULL;
	drive->id = id;
	spin_lock_init(&drive->lock);
	INIT_LIST_HEAD(&drive->paused);
	INIT_WORK(&drive->step, run_step);
	fastdrain_timer_setup(&drive->timer, step_due);
	return drive;
}

/* The rate is 0, so a step that still runs arms no timer. */
void fastdrain_drive_destroy(struct drive *drive)
{
	hrtimer_cancel(&drive->timer);
	cancel_work_sync(&drive->step);
	kvfree(drive);
}
