// SPDX-License-Identifier: GPL-2.0
/*
 * Bios for a paced drive: which of them are metered, and how they leave in pieces.
 *
 * A bio that may not leave yet is held in its lane, as io.max would hold it, so no submitter ever
 * sleeps here. It then leaves as clones of one step each. That way neither a large folio nor a
 * large O_DIRECT write sets the size of a piece, and the bytes charged are the bytes sent.
 */
#include "fastdrain.h"

#include <linux/ioprio.h>
#include <linux/sizes.h>

/* A lane that has had nothing held for this long is not flooding. */
#define CALM (HZ / 10)
/* The debt that such a lane may run up, so that a log's O_DIRECT write leaves at once. */
#define OVERDRAFT SZ_128K
/* In the gate it is only for a few blocks that were dirtied in a large folio. */
#define GATED_OVERDRAFT SZ_32K
/* After this long without a piece, the controller is told that the drain has resumed. */
#define REST (HZ / 10)

struct piece {
	struct lane *lane;
	unsigned int size;
	struct bio bio; /* must come last */
};

static struct bio_set pieces;

/* The journals of ext4 and XFS set these two flags as well, but also REQ_META. */
static bool is_direct(const struct bio *bio)
{
	return (bio->bi_opf & (REQ_SYNC | REQ_IDLE | REQ_META)) == (REQ_SYNC | REQ_IDLE);
}

/* Tasks that hold a journal or reclaim memory: everybody else may be waiting for their writes. */
static bool current_is_urgent(void)
{
	return current->journal_info || (current->flags & PF_MEMALLOC);
}

static void end_flight(struct lane *lane, unsigned int size)
{
	struct drive *drive = lane->drive;
	unsigned long flags;

	spin_lock_irqsave(&drive->lock, flags);
	lane->in_flight -= size;
	drive->lanes_in_flight -= !lane->in_flight;
	fastdrain_lane_changed(lane);
	spin_unlock_irqrestore(&drive->lock, flags);
}

static void piece_done(struct bio *bio)
{
	struct piece *piece = container_of(bio, struct piece, bio);
	struct bio *whole = bio->bi_private;
	unsigned int size = piece->size;
	struct lane *lane = piece->lane;

	if (bio->bi_status && !whole->bi_status)
		whole->bi_status = bio->bi_status;
	bio_put(bio);
	bio_endio(whole);
	/* Last, because unloading waits for it. */
	end_flight(lane, size);
}

/* The paced drive that @bio is a write to, or NULL. Runs in the hook, so it must not sleep. */
struct drive *fastdrain_drive_of_bio(struct bio *bio)
{
	struct drive *drive;

	/* With current->bio_list set, a stacking driver is passing on what was metered above it. */
	if (bio_op(bio) != REQ_OP_WRITE || !bio->bi_iter.bi_size || current->bio_list ||
	    (bio->bi_opf & (REQ_PREFLUSH | REQ_SWAP)) || bio->bi_end_io == piece_done)
		return NULL;
	drive = fastdrain_drive_of(bio->bi_bdev->bd_disk->bdi);
	/* A zoned drive needs its writes in the order in which they were submitted. */
	return fastdrain_paced(drive) && !bdev_is_zoned(bio->bi_bdev) ? drive : NULL;
}

static bool is_calm(const struct lane *lane)
{
	return !lane->held && time_after_eq(jiffies, lane->calm_at);
}

/* Returns true if this ends a rest. The caller holds drive->lock. */
static bool charge(struct lane *lane, unsigned int size)
{
	struct drive *drive = lane->drive;
	bool rested = time_after(jiffies, drive->drained_at + REST);

	lane->balance -= size;
	if (is_calm(lane)) {
		drive->passed += size;
		return false;
	}
	drive->drained += size;
	drive->drained_at = jiffies;
	drive->largest_step = max_t(u64, drive->largest_step, size);
	return rested;
}

static void begin_flight(struct lane *lane, unsigned int size)
{
	lane->drive->lanes_in_flight += !lane->in_flight;
	lane->in_flight += size;
}

static void announce_drain(struct drive *drive)
{
	fastdrain_event(drive, FASTDRAIN_EVENT_DRAIN_BEGIN, 0, fastdrain_count_pages(drive).dirty);
}

/* Never waits for memory. A NULL makes the caller send @whole as it is. */
static struct bio *clone_for_piece(struct bio *whole)
{
	return bio_alloc_clone(whole->bi_bdev, whole, GFP_NOWAIT | __GFP_NOWARN, &pieces);
}

/* Sends the first @size bytes of @whole, which completes when its last piece does. */
static void send_piece(struct lane *lane, struct bio *whole, struct bio *bio, unsigned int size)
{
	struct piece *piece = container_of(bio, struct piece, bio);

	piece->lane = lane;
	piece->size = size;
	bio->bi_private = whole;
	bio->bi_end_io = piece_done;
	/* Its owner would poll @whole, which no queue has seen. */
	bio_clear_polled(bio);
	/*
	 * mq-deadline keeps the idle class back for as long as a flush runs. With no backlog in the
	 * drive to work on meanwhile, that would cost the writer a third of its speed.
	 */
	if (IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_IDLE)
		bio->bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_NR_LEVELS - 1);
	if (size < whole->bi_iter.bi_size) {
		bio_trim(bio, 0, size >> SECTOR_SHIFT);
		bio_advance(whole, size);
		bio_inc_remaining(whole);
	}
	submit_bio(bio);
}

/* A step, or a little more where that saves a request for a crumb. */
static unsigned int piece_size(const struct drive *drive, const struct bio *bio)
{
	unsigned int block = max_t(unsigned int, bdev_logical_block_size(bio->bi_bdev), PAGE_SIZE);
	unsigned int step = max(round_down(drive->pace.step, block), block);
	unsigned int left = bio->bi_iter.bi_size, stripe = bdev_io_opt(bio->bi_bdev), rest;

	/* RAID 5 has to read before it can write part of a stripe, so pieces end where those do. */
	if (stripe && step % stripe == 0 && stripe % block == 0 && !(bio->bi_opf & REQ_ATOMIC)) {
		div_u64_rem((u64)bio->bi_iter.bi_sector << SECTOR_SHIFT, stripe, &rest);
		return min(left, step - round_down(rest, block));
	}
	return left <= step + step / 4 || (bio->bi_opf & REQ_ATOMIC) ? left : step;
}

/* The next held bio, if any may leave now. Only the lane's work takes bios out. */
static struct bio *next_to_send(struct lane *lane)
{
	struct drive *drive = lane->drive;
	struct bio *bio = NULL;

	spin_lock_irq(&drive->lock);
	if (!drive->pace.rate || (lane->balance > 0 && fastdrain_lane_has_room(lane)))
		bio = bio_list_peek(&lane->bios);
	spin_unlock_irq(&drive->lock);
	return bio;
}

void fastdrain_send_held(struct work_struct *work)
{
	struct lane *lane = container_of(work, struct lane, work);
	struct drive *drive = lane->drive;
	struct bio *whole, *bio;
	struct blk_plug plug;
	unsigned int size;
	bool rested;

	blk_start_plug(&plug);
	while ((whole = next_to_send(lane))) {
		bio = fastdrain_paced(drive) ? clone_for_piece(whole) : NULL;

		spin_lock_irq(&drive->lock);
		size = bio && drive->pace.rate ? piece_size(drive, whole) : whole->bi_iter.bi_size;
		rested = drive->pace.rate && charge(lane, size);
		if (size == whole->bi_iter.bi_size)
			bio_list_pop(&lane->bios);
		if (bio)
			begin_flight(lane, size);
		lane->held -= size;
		drive->held -= size;
		lane->calm_at = jiffies + CALM;
		fastdrain_lane_changed(lane);
		spin_unlock_irq(&drive->lock);

		/*
		 * Where reads miss its target, blk-wbt leaves one write in flight. That is sized
		 * for whole bios, and halves a window of two pieces. These flags are its one
		 * exemption.
		 */
		if (bio && (READ_ONCE(drive->pace.flags) & FASTDRAIN_PACE_SKIP_WBT))
			bio->bi_opf |= REQ_SYNC | REQ_IDLE;
		if (bio)
			send_piece(lane, whole, bio, size);
		else
			submit_bio(whole);
		/*
		 * The plug is for small bios. Two steps that it had merged would complete together
		 * and so merge again, and the controller's trials of their size would measure
		 * chance. REQ_NOMERGE would not do, since md clears it.
		 */
		if (size >= READ_ONCE(drive->pace.step)) {
			blk_finish_plug(&plug);
			blk_start_plug(&plug);
		}
		if (rested)
			announce_drain(drive);
		cond_resched();
	}
	blk_finish_plug(&plug);
}

/*
 * Outside the gate, a synchronous write is a commit or a journal's, and metadata is its file
 * system's business. Any other comes from a file system's worker, such as btrfs has.
 */
static struct lane *lane_for(struct drive *drive, const struct bio *bio)
{
	struct lane *lane = fastdrain_find_lane(drive);

	if (lane && lane->gated)
		return lane;
	if (current_is_urgent())
		return NULL;
	if (is_direct(bio))
		return fastdrain_current_is_exempt(drive) ? NULL : fastdrain_claim_lane(drive);
	return bio->bi_opf & (REQ_SYNC | REQ_META) ? NULL : &drive->shared;
}

static bool may_leave_now(const struct lane *lane, const struct bio *bio)
{
	unsigned int size = bio->bi_iter.bi_size, step = lane->drive->pace.step;

	/* Its buffer is locked until it has been written, and a journal handle may want that. */
	if (bio->bi_opf & REQ_META)
		return true;
	if (lane->held || !fastdrain_lane_has_room(lane))
		return false;
	if (is_calm(lane) && size - lane->balance <= (lane->gated ? GATED_OVERDRAFT : OVERDRAFT))
		return true;
	return size <= step && lane->balance > 0;
}

/* It will be sent by a worker, which may block, and whose own priority must not count. */
static void hold(struct lane *lane, struct bio *bio)
{
	bio->bi_opf &= ~REQ_NOWAIT;
	bio_clear_polled(bio);
	if (IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_NONE)
		bio->bi_ioprio = get_current_ioprio();
	bio_list_add(&lane->bios, bio);
	lane->held += bio->bi_iter.bi_size;
	lane->drive->held += bio->bi_iter.bi_size;
}

/* Stands in for submit_bio(). */
void fastdrain_submit_bio(struct bio *whole)
{
	struct drive *drive = fastdrain_drive_of_bio(whole);
	unsigned int size = whole->bi_iter.bi_size;
	bool held = false, rested = false;
	struct lane *lane = NULL;
	unsigned long flags;
	struct bio *bio;

	if (drive) {
		spin_lock_irqsave(&drive->lock, flags);
		lane = drive->pace.rate ? lane_for(drive, whole) : NULL;
		if (lane) {
			lane->offered += size;
			held = !may_leave_now(lane, whole);
			if (held) {
				hold(lane, whole);
			} else {
				rested = charge(lane, size);
				begin_flight(lane, size);
			}
			fastdrain_lane_changed(lane);
		}
		spin_unlock_irqrestore(&drive->lock, flags);
	}
	if (held)
		return;

	bio = lane ? clone_for_piece(whole) : NULL;
	if (bio) {
		send_piece(lane, whole, bio, size);
	} else {
		submit_bio(whole);
		if (lane)
			end_flight(lane, size);
	}
	if (rested)
		announce_drain(drive);
}

int fastdrain_pieces_init(void)
{
	/* The reserve keeps the meter going while memory is short. */
	return bioset_init(&pieces, 256, offsetof(struct piece, bio), 0);
}

void fastdrain_pieces_exit(void)
{
	bioset_exit(&pieces);
}
