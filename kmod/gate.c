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
#include <linux/sizes.h>
#include <linux/static_call.h>

/*
 * The time that a slice should take to leave, which is how long somebody may have to wait for its
 * pages. A shorter one makes more extents: ext4 and btrfs allocate for each slice separately.
 */
#define SLICE_TIME (25 * NSEC_PER_MSEC)
/* Pacing may begin again during a long sync. ext4 allocates no more than this at a time anyway. */
#define UNPACED_SLICE SZ_8M
/* Steps in the lane when the next slice is cut, and in the least one. It hides a late wake-up. */
#define LEAD_STEPS 2
/*
 * close(), rename() and sync_file_range() only start writeback, and wait only once the drive's
 * queue is full. This much of the lane's time takes the place of that queue. It is well below
 * PATIENCE.
 */
#define STARTER_LEAD (450 * NSEC_PER_MSEC)
/* The largest sync that is not held: anybody's, a sparse lane's, and an exempt thread's. */
#define TINY_COMMIT SZ_64K
#define SPARSE_COMMIT SZ_256K
#define EXEMPT_COMMIT SZ_2M
/* The most debt that such syncs leave. */
#define COMMIT_DEBT SZ_1M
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
	struct sender sender;
	struct writeback_control *wbc;
	struct blockage blockage;
	loff_t start, end; /* the caller's range */
	pgoff_t next;
	bool starter; /* it does not wait for what it writes, and is no worker */
	bool begun;
	bool commits;	 /* it is a sync that leaves at once, and is charged what it sends */
	bool superseded; /* it is a flusher, and an fsync() has taken its file over */
	int error;
};

/* How much may still be in the lane when the next slice is cut. */
static u64 lead(const struct passage *passage)
{
	struct drive *drive = passage->sender.lane->drive;
	u64 least = LEAD_STEPS * drive->pace.step;

	if (passage->starter)
		return max(least, fastdrain_bytes_in(drive, STARTER_LEAD));
	/* A file begins in an empty lane, so that its fsync() never waits behind another's data. */
	return passage->begun ? least : 0;
}

static u64 slice_size(const struct passage *passage)
{
	const struct sender *sender = &passage->sender;
	struct drive *drive = sender->lane->drive;
	u64 size = LEAD_STEPS * drive->pace.step;

	/* What cannot be held leaves as a burst, which must be short. */
	if (sender->is_data)
		size = max(size, fastdrain_bytes_in(drive, SLICE_TIME));
	if (sender->is_data && passage->starter && lead(passage) > sender->lane->held)
		size = max(size, lead(passage) - sender->lane->held);
	if (!sender->chunk)
		return size;
	/* The lane runs empty between these slices; see may_have_failed(). That should be rare. */
	size = max_t(u64, size, 2 * LEAD_STEPS * drive->pace.step);
	/* If the file goes on where the last bio ended, this slice ends where a chunk does. */
	size = DIV_ROUND_UP_ULL(size + sender->chunk_offset, sender->chunk) * sender->chunk;
	return size - sender->chunk_offset;
}

/* The lane that has the bios which the file system's workers submit for @lane, or NULL. */
static struct lane *deferred_lane(struct lane *lane)
{
	return lane->deferring ? fastdrain_find_shared_lane(lane->drive, lane->cgroup, WRITES)
			       : NULL;
}

/*
 * A device with chunks may be a thin volume, and full. That must show before another slice is cut:
 * each one that fails leaves an extent, and an ext4 inode has room for four. A shared lane may
 * never run empty, and a starter's slices are few.
 */
static bool may_have_failed(const struct passage *passage)
{
	const struct lane *lane = passage->sender.lane;

	return passage->sender.chunk && lane->pid && !passage->starter &&
	       (lane->held || lane->in_flight);
}

/* The lane that the sender has to wait for, or NULL. */
static struct lane *in_the_way(const struct passage *passage)
{
	struct lane *lane = passage->sender.lane;

	if (lane->held > lead(passage) || may_have_failed(passage) ||
	    lane->balance < -(s64)(SLICE_DEBT + max(lane->drive->pace.step, passage->sender.chunk)))
		return lane;
	lane = deferred_lane(lane);
	return lane && lane->held > lead(passage) ? lane : NULL;
}

/* Ends pacing for this call, and lets go what it has sent so far. */
static void release(struct passage *passage)
{
	struct lane *lane = passage->sender.lane, *deferred = deferred_lane(lane);
	ktime_t now = ktime_get();

	passage->sender.released = true;
	fastdrain_lane_release(lane, now);
	if (deferred)
		fastdrain_lane_release(deferred, now);
}

/*
 * Two senders would take turns with the slices of one file, and a hard disk would seek between
 * their pieces. So the flusher leaves a file to an fsync() that is going to write all of it.
 */
static bool is_superseded(const struct passage *passage)
{
	struct drive *drive = passage->sender.lane->drive;
	struct lane *lane;

	lockdep_assert_held(&drive->lock);
	if (!passage->sender.is_flusher || passage->wbc->sync_mode != WB_SYNC_NONE ||
	    drive->gated < 2)
		return false;
	for_each_lane(lane, drive)
		if (lane->syncing == passage->sender.mapping)
			return true;
	return false;
}

/* A sync never gives up. Others do when their quota is spent, or an unlink waits for them. */
static bool gives_up(const struct passage *passage)
{
	return passage->wbc->sync_mode == WB_SYNC_NONE &&
	       (passage->wbc->nr_to_write <= 0 || passage->error || passage->superseded ||
		(fastdrain_inode_state(passage->sender.mapping->host) & I_FREEING));
}

/*
 * On a thin volume that is full, each further slice would leave one more unwritten extent. ext4
 * would need a new block to list them, fail to write that too, and abort its journal.
 */
static bool must_release(struct passage *passage)
{
	struct lane *lane = passage->sender.lane;

	return lane->full ||
	       fastdrain_blocks_too_long(&passage->sender, passage->wbc, &passage->blockage);
}

/* Returns the size of the next slice, or 0 if the rest is to go in one or not at all. */
static u64 wait_at_gate(struct passage *passage)
{
	struct drive *drive = passage->sender.lane->drive;
	bool is_writer = !(current->flags & PF_WQ_WORKER);
	struct lane *lane = NULL;
	ktime_t began = 0;
	DEFINE_WAIT(wait);
	u64 slice = 0;
	bool urgent;

	while (!slice && !passage->sender.released && !gives_up(passage)) {
		urgent = fastdrain_is_urgent(&passage->sender);
		spin_lock_irq(&drive->lock);
		lane = NULL;
		if (urgent || must_release(passage))
			release(passage);
		else if (!fastdrain_paced(drive))
			slice = UNPACED_SLICE;
		else if (is_superseded(passage))
			passage->superseded = true;
		else if ((lane = in_the_way(passage)))
			prepare_to_wait(&lane->gate, &wait, TASK_KILLABLE);
		else
			slice = slice_size(passage);
		spin_unlock_irq(&drive->lock);
		if (!lane)
			continue;
		if (is_writer && !began)
			began = fastdrain_pause_begins(drive);
		io_schedule_timeout(nsecs_to_jiffies(CHECK_INTERVAL));
		finish_wait(&lane->gate, &wait);
	}
	if (began)
		fastdrain_pause_ends(drive, began);
	return slice;
}

static void write_range(struct passage *passage)
{
	int err = static_call(fastdrain_do_writepages)(passage->sender.mapping, passage->wbc);

	passage->error = passage->error ?: err;
}

/* Writes from passage->next to @last. */
static void write_slice(struct passage *passage, pgoff_t last)
{
	struct writeback_control *wbc = passage->wbc;
	u64 offered = passage->sender.offered;

	wbc->range_start = max(passage->start, (loff_t)passage->next << PAGE_SHIFT);
	wbc->range_end = min_t(loff_t, passage->end, (loff_t)last << PAGE_SHIFT | (PAGE_SIZE - 1));
	/*
	 * Where workers submit the bios, as on a btrfs that compresses, only the lack of REQ_SYNC
	 * tells them from a commit's. So the data goes that way first, and the caller's own mode
	 * finds what was skipped. That mode also retries what fails for want of memory.
	 */
	if (wbc->sync_mode == WB_SYNC_ALL && !passage->sender.released) {
		wbc->sync_mode = WB_SYNC_NONE;
		write_range(passage);
		wbc->sync_mode = WB_SYNC_ALL;
		if (passage->error == -ENOMEM)
			passage->error = 0;
	}
	write_range(passage);
	WRITE_ONCE(passage->sender.lane->deferring, passage->sender.offered == offered);
	passage->next = last + 1;
	passage->begun = true;
}

/* Writes the dirty folios from passage->next to @last. */
static void sweep(struct passage *passage, pgoff_t last)
{
	struct address_space *mapping = passage->sender.mapping;
	struct dirty_run run;
	u64 slice;

	while (passage->next <= last && find_dirty(mapping, passage->next, last, 1).bytes) {
		slice = wait_at_gate(passage);
		if (gives_up(passage))
			break;
		/* The kernel stops at the quota, and the next call would skip the slice's rest. */
		if (slice && passage->wbc->sync_mode == WB_SYNC_NONE &&
		    passage->wbc->nr_to_write < DIV_ROUND_UP_ULL(slice, PAGE_SIZE))
			slice = (u64)passage->wbc->nr_to_write << PAGE_SHIFT;
		fastdrain_pause_watch();
		run = find_dirty(mapping, passage->next, last, slice ?: 1);
		write_slice(passage, slice && run.bytes ? run.last : last);
		cond_resched();
	}
}

static void write_in_slices(struct passage *passage, pgoff_t last)
{
	struct address_space *mapping = passage->sender.mapping;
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

/* Whether a sync of @bytes may leave at once. */
static bool is_commit(struct lane *lane, u64 bytes)
{
	fastdrain_note_load(lane);
	return (bytes <= SPARSE_COMMIT && fastdrain_is_sparse(lane)) ||
	       (bytes <= EXEMPT_COMMIT && fastdrain_current_is_exempt(lane->drive));
}

static void charge_tiny_commit(struct lane *lane, u64 bytes)
{
	lane->balance = min(lane->balance, max_t(s64, lane->balance - bytes, -COMMIT_DEBT));
	lane->drive->passed += bytes;
	fastdrain_lane_changed(lane);
}

/*
 * @commit is the dirty bytes of a sync. Returns false if the sender's bios are not to be looked at,
 * because those are few or there is no lane.
 */
static bool enter(struct passage *passage, struct drive *drive, u64 commit)
{
	struct super_block *sb = passage->sender.mapping->host->i_sb;
	struct lane *lane;

	spin_lock_irq(&drive->lock);
	lane = fastdrain_claim_lane(drive, fastdrain_cgroup_of(passage->wbc), WRITES);
	if (lane && commit && commit <= TINY_COMMIT) {
		charge_tiny_commit(lane, commit);
		lane = NULL;
	}
	if (lane) {
		passage->commits = commit && is_commit(lane, commit);
		lane->gated++;
		drive->gated++;
		lane->full = false;
		if (commit && !passage->sender.is_flusher && !passage->start &&
		    passage->end == LLONG_MAX)
			lane->syncing = passage->sender.mapping;
		lane->awaited = lane->pid && commit && fastdrain_current_is_awaited(drive);
	}
	if (!sb->s_bdev && S_ISREG(passage->sender.mapping->host->i_mode)) {
		WRITE_ONCE(drive->pooled_sb, sb);
		WRITE_ONCE(drive->pooled_type, sb->s_type);
	}
	spin_unlock_irq(&drive->lock);
	passage->sender.lane = lane;
	if (lane)
		fastdrain_sender_add(&passage->sender);
	return lane;
}

static void leave(struct passage *passage)
{
	struct lane *lane = passage->sender.lane;

	fastdrain_sender_remove(&passage->sender);
	spin_lock_irq(&lane->drive->lock);
	if (lane->syncing == passage->sender.mapping && !passage->sender.is_flusher)
		lane->syncing = NULL;
	if (passage->commits)
		lane->balance = max_t(s64, lane->balance, -COMMIT_DEBT);
	lane->gated--;
	lane->drive->gated--;
	lane->blockage.seen = ktime_get();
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

/* The cache of a device that has been opened exclusively holds a file system's metadata. */
static bool holds_data(struct inode *inode)
{
	return S_ISREG(inode->i_mode) ||
	       (S_ISBLK(inode->i_mode) && !READ_ONCE(I_BDEV(inode)->bd_holder));
}

/* Stands in for do_writepages(). */
int fastdrain_writepages(struct address_space *mapping, struct writeback_control *wbc)
{
	struct drive *drive = fastdrain_drive_of(inode_to_bdi(mapping->host));
	bool is_worker = current->flags & PF_WQ_WORKER;
	bool is_sync = wbc->sync_mode == WB_SYNC_ALL;
	struct passage passage = {
		.sender.mapping = mapping,
		.sender.is_data = holds_data(mapping->host),
		.sender.is_flusher =
			is_worker && (wbc->range_cyclic || wbc->for_sync || wbc->tagged_writepages),
		.wbc = wbc,
		.start = wbc->range_cyclic ? 0 : wbc->range_start,
		.end = wbc->range_cyclic || wbc->range_end < 0 ? LLONG_MAX : wbc->range_end,
		.starter = !is_sync && !is_worker,
	};
	pgoff_t last = passage.end >> PAGE_SHIFT;
	/* Without a quota it would chase a writer for ever, so it ends where the dirt does now. */
	bool whole = is_sync || wbc->nr_to_write == LONG_MAX;
	struct dirty_run run = {};

	if (wbc->for_background)
		fastdrain_pause_watch();
	/* A file system may write one mapping back from within another's. */
	if (fastdrain_paced(drive) && wbc->nr_to_write > 0 && current_may_wait() &&
	    !fastdrain_current_sender())
		run = find_dirty(mapping, passage.start >> PAGE_SHIFT, last, whole ? U64_MAX : 1);
	if (!run.bytes || !enter(&passage, drive, is_sync && !wbc->for_sync ? run.bytes : 0))
		return static_call(fastdrain_do_writepages)(mapping, wbc);

	/* Of a large folio that counts as dirty, only a few blocks may be. */
	passage.sender.is_data &= !passage.commits;
	if (passage.commits)
		write_range(&passage);
	else
		write_in_slices(&passage, whole ? run.last : last);
	leave(&passage);
	fastdrain_journal_note_file(drive, mapping->host->i_sb, wbc);
	return passage.error;
}
