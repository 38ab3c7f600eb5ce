// SPDX-License-Identifier: GPL-2.0
/*
 * The gate: stands in for do_writepages(), which all buffered data passes, whoever sends it.
 *
 * It cuts the caller's range into slices, and hands each to the kernel's own function once the
 * sender's lane has nearly emptied. So the backlog stays dirty in the page cache, where it can
 * still be rewritten or deleted and where nobody waits for it, instead of queueing in the lane.
 *
 * The slices adjoin, and each is written in the caller's mode. Whatever was dirty at the call is
 * therefore sent by the kernel as it would have been, and its errors come back the same way.
 */
#include "fastdrain.h"

#include <linux/pagemap.h>
#include <linux/rcupdate_wait.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/static_call.h>

/* Steps in a slice, and in the lane when the next is cut. Enough to hide a late wake-up. */
#define SLICE_STEPS 2
/* A sync of this much is a commit, and of eight times as much if the controller vouches for it. */
#define COMMIT SZ_256K
#define EXEMPT_COMMIT SZ_2M
/* Commits this far ahead of their share are a flood, unless each is no more than a few pages. */
#define COMMIT_DEBT SZ_1M
#define TINY_COMMIT SZ_64K
/* Metadata is never held, so it is its debt that makes a sender wait. */
#define SLICE_DEBT SZ_128K

/*
 * do_writepages() is not exported and nobody takes its address, so under indirect branch tracking
 * the kernel seals its entry. A static call is a direct one.
 */
DEFINE_STATIC_CALL_NULL(fastdrain_do_writepages, fastdrain_writepages);

void fastdrain_gate_bind(void *do_writepages)
{
	static_call_update(fastdrain_do_writepages, do_writepages);
}

struct dirty_run {
	u64 bytes;
	pgoff_t last;
};

/* The dirty folios from @first to @last, or as many of them as make up @enough bytes. */
static struct dirty_run find_dirty(struct address_space *mapping, pgoff_t first, pgoff_t last,
				   u64 enough)
{
	bool large = mapping_large_folio_support(mapping);
	XA_STATE(xas, &mapping->i_pages, first);
	struct dirty_run run = {};
	unsigned int seen = 0;
	unsigned long pages;
	void *entry;

	rcu_read_lock();
	xas_for_each_marked(&xas, entry, last, PAGECACHE_TAG_DIRTY) {
		if (xas_retry(&xas, entry))
			continue;
		/* From the tree, since the folio is not ours to look at without a reference. */
		pages = large ? 1UL << xa_get_order(&mapping->i_pages, xas.xa_index) : 1;
		run.bytes += (u64)pages << PAGE_SHIFT;
		run.last = min(xas.xa_index | (pages - 1), last);
		if (run.bytes >= enough)
			break;
		if (++seen % XA_CHECK_SCHED == 0) {
			xas_pause(&xas);
			cond_resched_rcu();
		}
	}
	rcu_read_unlock();
	return run;
}

/* One call of do_writepages(), on its way through the gate. */
struct passage {
	struct address_space *mapping;
	struct writeback_control *wbc;
	struct lane *lane;
	loff_t start, end; /* the caller's range */
	pgoff_t next;
	bool begun;
	int error;
};

/* The lane that the sender has to wait for, or NULL. The caller holds drive->lock. */
static struct lane *in_the_way(const struct passage *passage)
{
	struct lane *lane = passage->lane;
	struct drive *drive = lane->drive;
	/* A file begins in an empty lane, so that its fsync() never waits behind another's data. */
	u64 ahead = passage->begun ? SLICE_STEPS * drive->pace.step : 0;

	if (!drive->pace.rate)
		return NULL;
	if (lane->held > ahead || lane->balance < -(s64)(SLICE_DEBT + drive->pace.step))
		return lane;
	return lane->deferring && drive->shared.held > ahead ? &drive->shared : NULL;
}

/* Returns the size of the next slice, or 0 if the rest is to go in one. */
static u64 wait_at_gate(const struct passage *passage)
{
	struct drive *drive = passage->lane->drive;
	bool is_writer = !(current->flags & PF_WQ_WORKER);
	ktime_t began = 0;
	struct lane *lane;
	DEFINE_WAIT(wait);
	u64 slice;

	spin_lock_irq(&drive->lock);
	while ((lane = in_the_way(passage)) && !fatal_signal_pending(current)) {
		if (is_writer && !began)
			began = fastdrain_pause_begins(drive);
		prepare_to_wait(&lane->gate, &wait, TASK_KILLABLE);
		spin_unlock_irq(&drive->lock);
		io_schedule();
		finish_wait(&lane->gate, &wait);
		spin_lock_irq(&drive->lock);
	}
	slice = drive->pace.rate && !lane ? SLICE_STEPS * drive->pace.step : 0;
	spin_unlock_irq(&drive->lock);
	if (began)
		fastdrain_pause_ends(drive, began);
	return slice;
}

static void write_range(struct passage *passage)
{
	int err = static_call(fastdrain_do_writepages)(passage->mapping, passage->wbc);

	passage->error = passage->error ?: err;
}

/* Writes from passage->next to @last. */
static void write_slice(struct passage *passage, pgoff_t last)
{
	struct writeback_control *wbc = passage->wbc;
	u64 offered = READ_ONCE(passage->lane->offered);

	wbc->range_start = max(passage->start, (loff_t)passage->next << PAGE_SHIFT);
	wbc->range_end = min_t(loff_t, passage->end, (loff_t)last << PAGE_SHIFT | (PAGE_SIZE - 1));
	/*
	 * Where workers submit the bios, as on a btrfs that compresses, only the lack of REQ_SYNC
	 * tells them from a commit's. So the data goes that way first, and the caller's own mode
	 * finds what was skipped. That mode also retries what fails for want of memory.
	 */
	if (wbc->sync_mode == WB_SYNC_ALL) {
		wbc->sync_mode = WB_SYNC_NONE;
		write_range(passage);
		wbc->sync_mode = WB_SYNC_ALL;
		if (passage->error == -ENOMEM)
			passage->error = 0;
	}
	write_range(passage);
	WRITE_ONCE(passage->lane->deferring, READ_ONCE(passage->lane->offered) == offered);
	passage->next = last + 1;
	passage->begun = true;
}

/* A sync never gives up. Others do when their quota is spent, or an unlink waits for them. */
static bool gives_up(const struct passage *passage)
{
	return passage->wbc->sync_mode == WB_SYNC_NONE &&
	       (passage->wbc->nr_to_write <= 0 || passage->error ||
		(fastdrain_inode_state(passage->mapping->host) & I_FREEING));
}

/* Writes the dirty folios from passage->next to @last. */
static void sweep(struct passage *passage, pgoff_t last)
{
	struct dirty_run run;
	u64 slice;

	while (passage->next <= last && !gives_up(passage) &&
	       find_dirty(passage->mapping, passage->next, last, 1).bytes) {
		slice = wait_at_gate(passage);
		fastdrain_pause_watch();
		run = find_dirty(passage->mapping, passage->next, last, slice ?: 1);
		write_slice(passage, slice && run.bytes ? run.last : last);
		cond_resched();
	}
}

static void write_in_slices(struct passage *passage, pgoff_t last)
{
	struct address_space *mapping = passage->mapping;
	struct writeback_control *wbc = passage->wbc;
	loff_t start = wbc->range_start, end = wbc->range_end;
	bool cyclic = wbc->range_cyclic;
	pgoff_t resumed = cyclic ? mapping->writeback_index : 0;

	wbc->range_cyclic = 0;
	passage->next = max_t(pgoff_t, resumed, passage->start >> PAGE_SHIFT);
	sweep(passage, last);
	if (resumed && !gives_up(passage)) {
		passage->next = 0;
		sweep(passage, resumed - 1);
	}
	if (cyclic)
		mapping->writeback_index = passage->next;
	wbc->range_cyclic = cyclic;
	wbc->range_start = start;
	wbc->range_end = end;
}

/* Charges a commit of @bytes to @lane, if it is one. The caller holds drive->lock. */
static bool pass_commit(struct lane *lane, u64 bytes)
{
	struct drive *drive = lane->drive;

	if (bytes > TINY_COMMIT && (bytes > COMMIT || lane->balance <= -COMMIT_DEBT) &&
	    (bytes > EXEMPT_COMMIT || !fastdrain_current_is_exempt(drive)))
		return false;
	lane->balance = min(lane->balance, max_t(s64, lane->balance - bytes, -COMMIT_DEBT));
	drive->passed += bytes;
	fastdrain_lane_changed(lane);
	return true;
}

/* Returns the sender's lane, or NULL if it is a commit of @commit bytes and goes at once. */
static struct lane *enter(struct drive *drive, u64 commit)
{
	struct lane *lane;

	spin_lock_irq(&drive->lock);
	lane = fastdrain_claim_lane(drive);
	/* A file system may write one mapping back from within another's. */
	if (lane->gated || (commit && pass_commit(lane, commit)))
		lane = NULL;
	else
		lane->gated = lane != &drive->shared;
	if (lane)
		lane->awaited = lane->gated && commit && fastdrain_current_is_awaited(drive);
	spin_unlock_irq(&drive->lock);
	return lane;
}

static void leave(struct lane *lane)
{
	spin_lock_irq(&lane->drive->lock);
	lane->gated = false;
	spin_unlock_irq(&lane->drive->lock);
}

/*
 * Others may be waiting for a task that holds a journal handle or reclaims memory. XFS's
 * transactions and jbd2's own thread have no handle to show, but they do forbid reclaim.
 */
static bool current_may_wait(void)
{
	return !current->journal_info && !(current->flags & (PF_MEMALLOC | PF_MEMALLOC_NOFS));
}

/* Stands in for do_writepages(). */
int fastdrain_writepages(struct address_space *mapping, struct writeback_control *wbc)
{
	struct drive *drive = fastdrain_drive_of(inode_to_bdi(mapping->host));
	struct passage passage = {
		.mapping = mapping,
		.wbc = wbc,
		.start = wbc->range_cyclic ? 0 : wbc->range_start,
		.end = wbc->range_cyclic || wbc->range_end < 0 ? LLONG_MAX : wbc->range_end,
	};
	pgoff_t last = passage.end >> PAGE_SHIFT;
	bool awaited = wbc->sync_mode == WB_SYNC_ALL;
	bool in_slices = awaited || (current->flags & PF_WQ_WORKER);
	/* Without a quota it would chase a writer for ever, so it ends where the dirt does now. */
	bool whole = in_slices && (awaited || wbc->nr_to_write == LONG_MAX);
	struct dirty_run run = {};

	if (wbc->for_background)
		fastdrain_pause_watch();
	if (fastdrain_paced(drive) && wbc->nr_to_write > 0 && current_may_wait())
		run = find_dirty(mapping, passage.start >> PAGE_SHIFT, last, whole ? U64_MAX : 1);
	if (run.bytes)
		passage.lane = enter(drive, awaited && !wbc->for_sync ? run.bytes : 0);

	/*
	 * A program that only starts writeback, as close() and rename() can, does not expect to
	 * wait for it and may hold a directory's lock. All its data queues in its lane.
	 */
	if (passage.lane && in_slices)
		write_in_slices(&passage, whole ? run.last : last);
	else
		write_range(&passage);
	if (passage.lane) {
		leave(passage.lane);
		fastdrain_journal_note_file(drive, mapping->host->i_sb, wbc);
	}
	return passage.error;
}
