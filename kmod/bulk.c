// SPDX-License-Identifier: GPL-2.0
/*
 * Tells a program's bulk data from all other I/O. Only five kinds of bio are ever held:
 *
 *   gated     The writeback of a regular file or a raw device, submitted from inside the gate.
 *   deferred  The same, where btrfs leaves it to a worker to checksum or compress.
 *   direct    An O_DIRECT write, submitted by the program's own thread.
 *   read      A read or read-ahead, likewise.
 *   discard   A discard or Write Zeroes, from a program's thread or a file system's worker.
 *
 * Each is at the top of its stack, so no layer below can need it to make progress. All else passes:
 * journals, metadata and swap, and all that device-mapper, md, loop, bcache, DRBD, ZFS or any other
 * layer sends on its own account or passes on.
 */
#include "fastdrain.h"

#include <linux/hash.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>

#define SENDER_BITS 6

static struct bucket {
	spinlock_t lock;
	struct hlist_head senders;
} buckets[1 << SENDER_BITS];

static struct bucket *current_bucket(void)
{
	return &buckets[hash_ptr(current, SENDER_BITS)];
}

/* NULL unless the current thread is inside the gate. */
struct sender *fastdrain_current_sender(void)
{
	struct bucket *bucket = current_bucket();
	struct sender *sender;

	/* Only this thread adds its own entry, so it cannot miss that. */
	if (hlist_empty(&bucket->senders))
		return NULL;
	spin_lock(&bucket->lock);
	hlist_for_each_entry(sender, &bucket->senders, node)
		if (sender->task == current)
			break;
	spin_unlock(&bucket->lock);
	return sender;
}

void fastdrain_sender_add(struct sender *sender)
{
	struct bucket *bucket = current_bucket();

	sender->task = current;
	spin_lock(&bucket->lock);
	hlist_add_head(&sender->node, &bucket->senders);
	spin_unlock(&bucket->lock);
}

void fastdrain_sender_remove(struct sender *sender)
{
	struct bucket *bucket = current_bucket();

	spin_lock(&bucket->lock);
	hlist_del(&sender->node);
	spin_unlock(&bucket->lock);
}

static struct drive *drive_below(struct bio *bio)
{
	return fastdrain_drive_of(bio->bi_bdev->bd_disk->bdi);
}

static struct folio *first_folio(struct bio *bio)
{
	return page_folio(bio_page(bio));
}

/* Whether that file system has opened @bdev for itself. Which pointer it gave differs by kernel. */
static bool is_claimed_by(struct block_device *bdev, const void *sb, const void *type)
{
	const void *holder = READ_ONCE(bdev->bd_holder);

	return holder && (holder == sb || holder == type);
}

/* A first test, for the hook. It takes no lock, and must not sleep. */
bool fastdrain_bio_may_be_bulk(struct bio *bio)
{
	enum kind kind = fastdrain_kind_of(bio);

	/* The commonest answer, and the one that costs least to give. */
	if (kind == SMALL_READS && !atomic_read(&fastdrain_small_read_limits))
		return false;
	/* With current->bio_list set, a stacking driver is passing on what was metered above it. */
	if (kind == NR_KINDS || !bio->bi_iter.bi_size || current->bio_list ||
	    (bio->bi_opf & (REQ_PREFLUSH | REQ_SWAP)) || (current->flags & PF_MEMALLOC))
		return false;
	/* A zoned drive needs its writes in the order in which they were submitted. */
	return fastdrain_limited(drive_below(bio), kind) && !bdev_is_zoned(bio->bi_bdev);
}

/*
 * In the gate a file system may write other things than the file: metadata, whose buffer a journal
 * handle may be waiting for, or f2fs's nodes. A page of no mapping is an encrypted copy.
 */
static bool is_senders_data(const struct sender *sender, struct bio *bio)
{
	const struct address_space *mapping = READ_ONCE(first_folio(bio)->mapping);

	return sender->is_data && !(bio->bi_opf & REQ_META) &&
	       (!mapping || mapping == sender->mapping);
}

static void submit_gated(struct sender *sender, struct bio *bio)
{
	struct drive *drive = sender->lane->drive;
	struct block_device *bdev = bio->bi_bdev;

	/* A file system with an s_bdev may have a second device, such as XFS's realtime one. */
	if (sender->released ||
	    (sender->mapping->host->i_sb->s_bdev && drive_below(bio) != drive)) {
		submit_bio(bio);
		return;
	}
	sender->offered += bio->bi_iter.bi_size;
	sender->chunk = fastdrain_chunk_size(bdev);
	if (sender->chunk)
		sender->chunk_offset =
			fastdrain_chunk_offset(bdev, bio_end_sector(bio), sender->chunk);
	fastdrain_meter_bio(drive, sender->lane, bio,
			    is_senders_data(sender, bio) ? HOLD_GATED : CHARGE_ONLY);
}

/*
 * Journals set these two flags as well, but also REQ_META. A kernel thread that sets them is a
 * layer, such as a loop device or a storage target, and may be passing on somebody's journal.
 */
static bool is_direct(const struct bio *bio)
{
	return (bio->bi_opf & (REQ_SYNC | REQ_IDLE | REQ_META)) == (REQ_SYNC | REQ_IDLE) &&
	       !(current->flags & PF_KTHREAD);
}

/*
 * The drive whose file data a worker of btrfs is writing to one of btrfs's own devices, or NULL.
 * A synchronous write is a commit's. btrfs is known by having devices but no s_bdev.
 */
static struct drive *drive_of_deferred(struct bio *bio)
{
	struct super_block *sb;
	struct folio *folio;
	struct inode *inode;
	struct drive *drive;

	if (!(current->flags & PF_WQ_WORKER) || (bio->bi_opf & (REQ_SYNC | REQ_META)))
		return NULL;
	folio = first_folio(bio);
	/* Compressed data is in pages of its own, which name no file. */
	if (!folio_test_writeback(folio)) {
		drive = drive_below(bio);
		return drive && is_claimed_by(bio->bi_bdev, READ_ONCE(drive->pooled_sb),
					      READ_ONCE(drive->pooled_type))
			       ? drive
			       : NULL;
	}
	/* A folio stays in its file until its writeback ends. */
	if (folio_test_anon(folio) || folio_test_swapcache(folio) || !folio->mapping)
		return NULL;
	inode = folio->mapping->host;
	sb = inode->i_sb;
	if (!S_ISREG(inode->i_mode) || sb->s_bdev || !is_claimed_by(bio->bi_bdev, sb, sb->s_type))
		return NULL;
	return fastdrain_drive_of(inode_to_bdi(inode));
}

/* Reads from swap have no flag of their own. */
static bool is_programs_read(struct bio *bio)
{
	return !(current->flags & PF_KTHREAD) && !folio_test_swapcache(first_folio(bio));
}

/*
 * A worker that discards on a mounted device is its file system's, and does so for blocks whose
 * release is already in the journal. Any other kernel thread is a layer. Zeroes are another matter:
 * a file system writes those for somebody who waits.
 */
static bool is_top_discard(struct bio *bio)
{
	if (bio_op(bio) == REQ_OP_DISCARD && (current->flags & PF_WQ_WORKER))
		return fastdrain_is_mounted(bio->bi_bdev);
	return !(current->flags & PF_KTHREAD);
}

/* XFS's transactions have no journal handle to show, but they do forbid reclaim. */
static bool may_hold(struct bio *bio)
{
	if (current->journal_info || (bio->bi_opf & REQ_META) || fastdrain_current_sender())
		return false;
	if (bio_op(bio) == REQ_OP_READ)
		return is_programs_read(bio);
	return !(current->flags & PF_MEMALLOC_NOFS) && is_top_discard(bio);
}

/*
 * Stands in for a full queue, which is all that stops XFS's fstrim from taking the free space of a
 * whole file system out of use at once. The watchdog empties the lane at the latest.
 */
static void wait_for_earlier_discards(struct drive *drive)
{
	struct lane *lane;
	DEFINE_WAIT(wait);

	while (!fatal_signal_pending(current)) {
		spin_lock_irq(&drive->lock);
		lane = fastdrain_find_shared_lane(drive, NULL, DISCARDS);
		if (lane && lane->held > drive->traffic[DISCARDS].step)
			prepare_to_wait(&lane->gate, &wait, TASK_KILLABLE);
		else
			lane = NULL;
		spin_unlock_irq(&drive->lock);
		if (!lane)
			break;
		io_schedule_timeout(nsecs_to_jiffies(CHECK_INTERVAL));
		finish_wait(&lane->gate, &wait);
	}
}

static void submit_read_or_discard(struct bio *bio)
{
	struct drive *drive = may_hold(bio) ? drive_below(bio) : NULL;
	bool reads = bio_op(bio) == REQ_OP_READ;

	if (!drive) {
		submit_bio(bio);
		return;
	}
	if (!reads && !(current->flags & PF_KTHREAD) && !(bio->bi_opf & REQ_NOWAIT))
		wait_for_earlier_discards(drive);
	fastdrain_meter_bio(drive, NULL, bio, reads ? HOLD_OWN : HOLD_DISCARD);
}

static void submit_write(struct bio *bio)
{
	struct sender *sender = fastdrain_current_sender();
	bool direct = is_direct(bio);
	struct drive *drive = NULL;

	if (sender) {
		submit_gated(sender, bio);
		return;
	}
	/* Everybody else may be waiting for a task that holds a journal handle. */
	if (!current->journal_info)
		drive = direct ? drive_below(bio) : drive_of_deferred(bio);
	if (drive)
		fastdrain_meter_bio(drive, NULL, bio, direct ? HOLD_OWN : HOLD_DEFERRED);
	else
		submit_bio(bio);
}

/* Stands in for submit_bio(). */
void fastdrain_submit_bio(struct bio *bio)
{
	if (bio_op(bio) == REQ_OP_WRITE)
		submit_write(bio);
	else
		submit_read_or_discard(bio);
}

void fastdrain_bulk_init(void)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(buckets); i++)
		spin_lock_init(&buckets[i].lock);
}
