// SPDX-License-Identifier: GPL-2.0
/*
 * Says when a thread in the gate must not be kept any longer, because pacing it would make somebody
 * else wait. The rest of its range is then written as it would be without us.
 *
 * Nothing announces these cases, so a thread that waits at the gate asks every CHECK_INTERVAL.
 */
#include "fastdrain.h"

#include <linux/sched/signal.h>
#include <linux/sizes.h>

/* Half the time after which the kernel reports a hung task by default. */
#define LONGEST_BLOCKAGE (60 * NSEC_PER_SEC)
/* In bytes a second. Any drive is faster, so a sender that is slower waits for us alone. */
#define CRAWL SZ_1M
/* A flusher that has been away for this long has finished the sync that it was working for. */
#define BLOCKAGE_GAP (100 * NSEC_PER_MSEC)

/* After it has taken the signal, a killed task still closes its files, which starts writeback. */
static bool current_is_killed(void)
{
	return fatal_signal_pending(current) || (current->flags & PF_SIGNALED);
}

/* umount, a remount and a freeze take s_umount for writing, and then sync. */
static bool is_being_quiesced(struct super_block *sb)
{
	if (READ_ONCE(sb->s_writers.frozen) != SB_UNFROZEN || !down_read_trylock(&sb->s_umount))
		return true;
	up_read(&sb->s_umount);
	return false;
}

/* rename() starts writeback with the file and its directory locked, and truncate with the file. */
static bool holds_a_wanted_lock(struct inode *inode)
{
	struct dentry *dentry;
	struct inode *parent;
	bool wanted;

	if (!fastdrain_current_owns(&inode->i_rwsem))
		return false;
	if (rwsem_is_contended(&inode->i_rwsem))
		return true;
	dentry = d_find_any_alias(inode);
	if (!dentry)
		return false;
	rcu_read_lock();
	parent = d_inode_rcu(READ_ONCE(dentry->d_parent));
	wanted = parent && fastdrain_current_owns(&parent->i_rwsem) &&
		 rwsem_is_contended(&parent->i_rwsem);
	rcu_read_unlock();
	dput(dentry);
	return wanted;
}

/* The caller holds no spinlock. */
bool fastdrain_is_urgent(const struct sender *sender)
{
	struct inode *inode = sender->mapping->host;

	/* With I_FREEING, an unlink waits for the flusher to be done with the inode. */
	return current_is_killed() || (fastdrain_inode_state(inode) & I_FREEING) ||
	       is_being_quiesced(inode->i_sb) || holds_a_wanted_lock(inode);
}

/* Whether others may be waiting for this writeback, in a sleep that no signal ends. */
static bool blocks_others(const struct sender *sender, const struct writeback_control *wbc)
{
	bool queued;

	/* A program that calls fsync() on a file has asked to wait, and can be killed. */
	if (!sender->is_flusher)
		return wbc->sync_mode == WB_SYNC_NONE || !sender->is_data ||
		       (current->flags & PF_KTHREAD);
	rcu_read_lock();
	queued = !list_empty(&fastdrain_wb_of(sender->mapping->host)->work_list);
	rcu_read_unlock();
	return queued || wbc->for_sync || wbc->tagged_writepages;
}

/*
 * A sync(2) has to wait for the drive with or without us, so it is paced like any flood. But a rate
 * that is far too low must not keep it for long. It may be paced for PATIENCE, and for a second
 * more with each CRAWL bytes that leave, up to LONGEST_BLOCKAGE.
 *
 * @own is for a thread that writes one file only.
 */
bool fastdrain_blocks_too_long(const struct sender *sender, const struct writeback_control *wbc,
			       struct blockage *own)
{
	struct blockage *blockage = sender->is_flusher ? &sender->lane->blockage : own;
	struct drive *drive = sender->lane->drive;
	ktime_t now = ktime_get();
	u64 earned;

	lockdep_assert_held(&drive->lock);
	if (!fastdrain_paced(drive) || !blocks_others(sender, wbc)) {
		blockage->since = 0;
		return false;
	}
	if (!blockage->since || (blockage != own && now - blockage->seen > BLOCKAGE_GAP))
		*blockage = (struct blockage){.since = now, .drained = drive->drained};
	blockage->seen = now;
	earned = mul_u64_u64_div_u64(drive->drained - blockage->drained, NSEC_PER_SEC, CRAWL);
	return now - blockage->since > min_t(u64, PATIENCE + earned, LONGEST_BLOCKAGE);
}
