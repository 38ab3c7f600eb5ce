// SPDX-License-Identifier: GPL-2.0
/*
 * How bulk data leaves in pieces.
 *
 * A bio that may not leave yet is held in its lane, as io.max would hold it, so no submitter ever
 * sleeps here. It then leaves as clones of one step each. That way neither a large folio nor a
 * large O_DIRECT write sets the size of a piece, and the bytes charged are the bytes sent.
 */
#include "fastdrain.h"

#include <linux/ioprio.h>
#include <linux/mempool.h>
#include <linux/sizes.h>

/* A lane that has had nothing held for this long is not flooding. */
#define CALM (HZ / 10)
/* The debt that such a lane may run up, so that a log's O_DIRECT write leaves at once. */
#define OVERDRAFT SZ_128K
/* In the gate it is only for a few blocks that were dirtied in a large folio. */
#define GATED_OVERDRAFT SZ_32K
/* So much of such a lane's data does not wait in line for the window either. */
#define LIGHT_FLIGHT SZ_32K
/* After this long without a piece, the controller is told that the drain has resumed. */
#define REST (HZ / 10)
/* Keeps the meter going while memory is short. */
#define RESERVE 256
/* A device that asks for larger writes than this is not believed. */
#define LARGEST_CHUNK SZ_4M

struct piece {
	struct lane *lane;
	unsigned int size;
	struct bio bio;
};

/* Not a bio_set, whose reserve newer kernels keep for callers that may sleep. */
static mempool_t pieces;

static void end_flight(struct lane *lane, unsigned int size, blk_status_t status)
{
	struct drive *drive = lane->drive;
	unsigned long flags;

	spin_lock_irqsave(&drive->lock, flags);
	lane->full |= status == BLK_STS_NOSPC;
	fastdrain_window_leave(lane, size);
	fastdrain_lane_changed(lane);
	spin_unlock_irqrestore(&drive->lock, flags);
}

static void piece_done(struct bio *bio)
{
	struct piece *piece = container_of(bio, struct piece, bio);
	blk_status_t status = bio->bi_status;
	struct bio *whole = bio->bi_private;
	unsigned int size = piece->size;
	struct lane *lane = piece->lane;

	if (status && !whole->bi_status)
		whole->bi_status = status;
	bio_uninit(bio);
	mempool_free(piece, &pieces);
	bio_endio(whole);
	/* Last, because unloading waits for it. */
	end_flight(lane, size, status);
}

/* Never waits for memory. A NULL makes the caller send @whole as it is. */
static struct piece *clone_piece(struct lane *lane, struct bio *whole)
{
	const gfp_t gfp = GFP_NOWAIT | __GFP_NOWARN;
	struct piece *piece = mempool_alloc(&pieces, gfp);

	if (piece && bio_init_clone(whole->bi_bdev, &piece->bio, whole, gfp)) {
		mempool_free(piece, &pieces);
		return NULL;
	}
	if (piece) {
		piece->lane = lane;
		piece->size = whole->bi_iter.bi_size;
		piece->bio.bi_private = whole;
		piece->bio.bi_end_io = piece_done;
	}
	return piece;
}

/* Leaves @piece the first @size bytes of @whole, which completes when its last piece does. */
static void cut_piece(struct piece *piece, struct bio *whole, unsigned int size)
{
	piece->size = size;
	bio_trim(&piece->bio, 0, size >> SECTOR_SHIFT);
	bio_advance(whole, size);
	bio_inc_remaining(whole);
}

static void send_piece(struct piece *piece)
{
	struct bio *bio = &piece->bio;

	/*
	 * mq-deadline keeps the idle class back for as long as a flush runs. With no backlog in the
	 * drive to work on meanwhile, that would cost the writer a third of its speed.
	 */
	if (IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_IDLE)
		bio->bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_NR_LEVELS - 1);
	submit_bio(bio);
}

/*
 * The least that @bdev can write without more work, or 0 if that is no more than a page. A thin
 * volume zeroes or copies a chunk that one bio covers only in part.
 */
unsigned int fastdrain_chunk_size(struct block_device *bdev)
{
	unsigned int chunk = bdev_io_min(bdev);

	return chunk > PAGE_SIZE && chunk <= LARGEST_CHUNK && PAGE_ALIGNED(chunk) ? chunk : 0;
}

/* How many bytes into a chunk, or a stripe of chunks, @sector lies. */
unsigned int fastdrain_chunk_offset(struct block_device *bdev, sector_t sector, unsigned int chunk)
{
	u64 byte = (u64)(sector + get_start_sect(bdev)) << SECTOR_SHIFT;
	u32 rest;

	div_u64_rem(byte + chunk - bdev_get_queue(bdev)->limits.alignment_offset % chunk, chunk,
		    &rest);
	return rest;
}

/* A step, or a little more where that fills a chunk or saves a request for a crumb. */
static unsigned int piece_size(const struct drive *drive, const struct bio *bio)
{
	struct block_device *bdev = bio->bi_bdev;
	unsigned int block = max_t(unsigned int, bdev_logical_block_size(bdev), PAGE_SIZE);
	unsigned int step = max(round_down(READ_ONCE(drive->pace.step), block), block);
	unsigned int left = bio->bi_iter.bi_size, unit = bdev_io_opt(bdev), offset;

	if (bio->bi_opf & REQ_ATOMIC)
		return left;
	/* RAID 5 has to read before it can write part of a stripe, so pieces end where those do. */
	if (!unit || step % unit)
		unit = fastdrain_chunk_size(bdev);
	if (!unit || unit % block)
		return left <= step + step / 4 ? left : step;
	offset = fastdrain_chunk_offset(bdev, bio->bi_iter.bi_sector, unit);
	return min(left, roundup(step, unit) - round_down(offset, block));
}

static bool is_calm(const struct lane *lane)
{
	return !lane->held && time_after_eq(jiffies, lane->calm_at);
}

/* Returns true if this ends a rest. */
static bool charge(struct lane *lane, unsigned int size)
{
	struct drive *drive = lane->drive;
	bool rested = time_after(jiffies, drive->drained_at + REST);

	lockdep_assert_held(&drive->lock);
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

static void announce_drain(struct drive *drive)
{
	fastdrain_event(drive, FASTDRAIN_EVENT_DRAIN_BEGIN, 0, fastdrain_count_pages(drive).dirty);
}

/* Takes the oldest bio out of @lane, if any of it may leave now. lane->held still counts it. */
static struct held_bio *take_next(struct lane *lane, bool *overdue)
{
	struct held_bio *held = NULL;

	spin_lock_irq(&lane->drive->lock);
	if (fastdrain_lane_may_send(lane)) {
		*overdue = fastdrain_lane_is_overdue(lane);
		held = list_first_entry(&lane->bios, struct held_bio, node);
		list_del(&held->node);
	}
	spin_unlock_irq(&lane->drive->lock);
	return held;
}

/*
 * Sends a piece of @held, or all of it, and returns the size. The rest is back in the lane before
 * anything can sleep, so that it is never out of the watchdog's reach.
 */
static unsigned int send_from(struct lane *lane, struct held_bio *held, bool overdue)
{
	struct drive *drive = lane->drive;
	struct bio *whole = held->bio;
	struct piece *piece = overdue ? NULL : clone_piece(lane, whole);
	unsigned int size = piece ? piece_size(drive, whole) : whole->bi_iter.bi_size;
	bool is_last = size == whole->bi_iter.bi_size, rested = false;

	if (is_last)
		fastdrain_held_free(held);
	else
		cut_piece(piece, whole, size);

	spin_lock_irq(&drive->lock);
	if (!is_last)
		list_add(&held->node, &lane->bios);
	/* A debt for what is overdue would only make the next bio overdue too. */
	if (!overdue && drive->pace.rate)
		rested = charge(lane, size);
	if (piece)
		fastdrain_window_enter(lane, size);
	fastdrain_held_taken(lane, size);
	lane->calm_at = jiffies + CALM;
	fastdrain_lane_changed(lane);
	spin_unlock_irq(&drive->lock);

	/*
	 * Where reads miss its target, blk-wbt leaves one write in flight. That is sized for whole
	 * bios, and halves a window of two pieces. These flags are its one exemption.
	 */
	if (piece && (READ_ONCE(drive->pace.flags) & FASTDRAIN_PACE_SKIP_WBT))
		piece->bio.bi_opf |= REQ_SYNC | REQ_IDLE;
	if (piece)
		send_piece(piece);
	else
		submit_bio(whole);
	if (rested)
		announce_drain(drive);
	return size;
}

/* A lane's work. */
void fastdrain_send_held(struct work_struct *work)
{
	struct lane *lane = container_of(work, struct lane, work);
	struct held_bio *held;
	struct blk_plug plug;
	bool overdue;

	blk_start_plug(&plug);
	while ((held = take_next(lane, &overdue))) {
		/*
		 * The plug is for small bios. Two steps that it had merged would complete together
		 * and so merge again, and the controller's trials of their size would measure
		 * chance. REQ_NOMERGE would not do, since md clears it.
		 */
		if (send_from(lane, held, overdue) >= READ_ONCE(lane->drive->pace.step)) {
			blk_finish_plug(&plug);
			blk_start_plug(&plug);
		}
		cond_resched();
	}
	blk_finish_plug(&plug);
}

static bool may_leave_now(const struct lane *lane, unsigned int size)
{
	bool is_open = fastdrain_window_is_open(lane);

	if (lane->held)
		return false;
	if (is_calm(lane) && size - lane->balance <= (lane->gated ? GATED_OVERDRAFT : OVERDRAFT))
		return is_open || lane->in_flight + size <= LIGHT_FLIGHT;
	return is_open && size <= lane->drive->pace.step && lane->balance > 0;
}

/* Returns NULL if @bio is to pass. @gated is the lane of its sender in the gate, if it has one. */
static struct lane *lane_for(struct drive *drive, struct lane *gated, struct bio *bio,
			     enum treatment treatment)
{
	struct lane *lane = gated;

	if (!fastdrain_paced(drive))
		return NULL;
	if (treatment == HOLD_DEFERRED)
		lane = fastdrain_claim_shared_lane(drive, bio_blkcg_css(bio));
	else if (treatment == HOLD_DIRECT && !fastdrain_current_is_exempt(drive))
		lane = fastdrain_claim_lane(drive, bio_blkcg_css(bio));
	return lane;
}

/* Holds @whole or sends it. Whatever fails, it is sent. */
void fastdrain_meter_bio(struct drive *drive, struct lane *gated, struct bio *whole,
			 enum treatment treatment)
{
	unsigned int size = whole->bi_iter.bi_size;
	struct held_bio *held = NULL;
	struct piece *piece;
	bool rested = false;
	unsigned long flags;
	struct lane *lane;

	spin_lock_irqsave(&drive->lock, flags);
	lane = lane_for(drive, gated, whole, treatment);
	if (lane) {
		/* No queue will see it, so it completes in an interrupt, and cannot be polled. */
		bio_clear_polled(whole);
		if (treatment != CHARGE_ONLY && !may_leave_now(lane, size))
			held = fastdrain_held_alloc(whole, treatment == HOLD_DIRECT);
		if (held) {
			fastdrain_held_add(lane, held);
			fastdrain_watchdog_start(drive);
		} else {
			rested = charge(lane, size);
			fastdrain_window_enter(lane, size);
		}
		fastdrain_lane_changed(lane);
	}
	spin_unlock_irqrestore(&drive->lock, flags);
	if (held)
		return;

	piece = lane ? clone_piece(lane, whole) : NULL;
	if (piece) {
		send_piece(piece);
	} else {
		submit_bio(whole);
		if (lane)
			end_flight(lane, size, BLK_STS_OK);
	}
	if (rested)
		announce_drain(drive);
}

int fastdrain_pieces_init(void)
{
	return mempool_init_kmalloc_pool(&pieces, RESERVE, sizeof(struct piece));
}

void fastdrain_pieces_exit(void)
{
	mempool_exit(&pieces);
}
