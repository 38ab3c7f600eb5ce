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
/* After this long without a piece, the controller is told that the drain has resumed. */
#define REST (HZ / 10)
/* A step that takes longer than this, as a whole stripe can, is a queue by itself. */
#define LONG_STEP_MS 10
/* Keeps the meter going while memory is short. */
#define RESERVE 256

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
	if (fastdrain_is_read(lane->kind))
		fastdrain_traffic_of(lane)->stats.bytes += size;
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

/*
 * mq-deadline keeps the idle class back for as long as a flush runs. With no backlog in the drive
 * to work on meanwhile, that would cost the writer a third of its speed.
 */
static struct bio *ready_to_send(struct piece *piece)
{
	struct bio *bio = &piece->bio;

	if (IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_IDLE)
		bio->bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_NR_LEVELS - 1);
	return bio;
}

static bool is_calm(const struct lane *lane)
{
	return !lane->held && time_after_eq(jiffies, lane->calm_at);
}

/* Notes that something happens now. Returns whether that ends a rest. */
static bool ends_rest(unsigned long *last)
{
	bool rested = time_after(jiffies, *last + REST);

	*last = jiffies;
	return rested;
}

static bool charge_write(struct lane *lane, unsigned int size)
{
	struct drive *drive = lane->drive;
	s64 granted = lane->balance;

	lane->balance -= size;
	if (is_calm(lane)) {
		drive->passed += size;
		return false;
	}
	drive->drained += size;
	drive->largest_step = max_t(u64, drive->largest_step, size);
	if (!ends_rest(&drive->traffic[WRITES].sent_at))
		return false;
	/* With the credit saved up in the rest, a flood would begin with two long steps at once. */
	if (granted * (MSEC_PER_SEC / LONG_STEP_MS) > (s64)drive->pace.rate)
		drive->credit = min(drive->credit, -granted);
	return true;
}

static bool count_read(struct lane *lane)
{
	struct traffic *traffic = fastdrain_traffic_of(lane);
	bool rested = ends_rest(&traffic->sent_at);

	traffic->stats.pieces++;
	if (!lane->held)
		return rested;
	traffic->stats.waits++;
	return ends_rest(&traffic->waited_at);
}

/* Counts a piece that leaves @lane. Returns true if the controller is to hear of it. */
static bool charge(struct lane *lane, unsigned int size)
{
	lockdep_assert_held(&lane->drive->lock);
	if (lane->kind == WRITES)
		return charge_write(lane, size);
	return fastdrain_is_read(lane->kind) && count_read(lane);
}

static void announce_drain(struct drive *drive, enum kind kind)
{
	if (fastdrain_is_read(kind))
		fastdrain_event(drive, FASTDRAIN_EVENT_READS_BEGIN, 0, 0);
	else
		fastdrain_event(drive, FASTDRAIN_EVENT_DRAIN_BEGIN, 0,
				fastdrain_count_pages(drive).dirty);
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
		if (lane->kind == DISCARDS)
			fastdrain_burst_expect(lane->drive, bio_op(held->bio));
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
	unsigned int size = piece ? fastdrain_piece_size(lane, whole) : whole->bi_iter.bi_size;
	bool is_last = size == whole->bi_iter.bi_size, rested = false;
	enum kind kind = lane->kind; /* it may serve another once its last bio has left */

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
	if (piece && kind == WRITES && (READ_ONCE(drive->pace.flags) & FASTDRAIN_PACE_SKIP_WBT))
		piece->bio.bi_opf |= REQ_SYNC | REQ_IDLE;
	fastdrain_held_submit(piece ? ready_to_send(piece) : whole);
	if (rested)
		announce_drain(drive, kind);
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
		if (send_from(lane, held, overdue) >= READ_ONCE(fastdrain_traffic_of(lane)->step)) {
			blk_finish_plug(&plug);
			blk_start_plug(&plug);
		}
		cond_resched();
	}
	blk_finish_plug(&plug);
}

/* A thread that uses AIO may append to its log while its own bulk data waits. */
static bool is_beside_bulk(const struct lane *lane, const struct bio *bio)
{
	const struct held_bio *last;

	if (list_empty(&lane->bios) || bio->bi_iter.bi_size > SMALL_REQUEST)
		return false;
	last = list_last_entry(&lane->bios, struct held_bio, node);
	return last->direct && last->bio->bi_iter.bi_size > SMALL_REQUEST &&
	       bio_end_sector(last->bio) != bio->bi_iter.bi_sector;
}

static bool may_leave_now(struct lane *lane, const struct bio *bio)
{
	unsigned int size = bio->bi_iter.bi_size;
	bool is_piece, is_open;

	if (lane->held)
		return lane->kind == WRITES && is_beside_bulk(lane, bio);
	if (lane->kind == DISCARDS)
		fastdrain_burst_expect(lane->drive, bio_op(bio));
	is_piece = size <= fastdrain_traffic_of(lane)->step;
	is_open = fastdrain_window_is_open(lane);
	if (fastdrain_is_read(lane->kind)) {
		fastdrain_note_load(lane);
		return is_piece && (is_open || fastdrain_window_has_reserve(lane));
	}
	if (lane->kind == WRITES && is_calm(lane) &&
	    size - lane->balance <= (lane->gated ? GATED_OVERDRAFT : OVERDRAFT))
		return is_open || lane->in_flight + size <= SMALL_REQUEST;
	return is_open && is_piece && fastdrain_has_credit(lane);
}

/* Returns NULL if @bio is to pass. @gated is the lane of its sender in the gate, if it has one. */
static struct lane *lane_for(struct drive *drive, struct lane *gated, struct bio *bio,
			     enum treatment treatment)
{
	enum kind kind = fastdrain_kind_of(bio);

	if (!fastdrain_limited(drive, kind))
		return NULL;
	if (gated)
		return gated;
	if (treatment == HOLD_DISCARD)
		return fastdrain_claim_shared_lane(drive, NULL, kind);
	if (treatment == HOLD_DEFERRED)
		return fastdrain_claim_shared_lane(drive, bio_blkcg_css(bio), kind);
	if (fastdrain_current_is_exempt(drive))
		return NULL;
	return fastdrain_claim_lane(drive, bio_blkcg_css(bio), kind);
}

/* Whether its thread can go on while it is held, and submit more. */
static bool may_be_asynchronous(const struct bio *bio, enum treatment treatment)
{
	return treatment == HOLD_OWN && !(bio->bi_opf & REQ_RAHEAD);
}

/* Holds @whole or sends it. Whatever fails, it is sent. */
void fastdrain_meter_bio(struct drive *drive, struct lane *gated, struct bio *whole,
			 enum treatment treatment)
{
	unsigned int size = whole->bi_iter.bi_size;
	enum kind kind = fastdrain_kind_of(whole);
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
		if (treatment != CHARGE_ONLY && !may_leave_now(lane, whole))
			held = fastdrain_held_alloc(whole, may_be_asynchronous(whole, treatment));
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
		submit_bio(ready_to_send(piece));
	} else {
		submit_bio(whole);
		if (lane)
			end_flight(lane, size, BLK_STS_OK);
	}
	if (rested)
		announce_drain(drive, kind);
}

int fastdrain_pieces_init(void)
{
	return mempool_init_kmalloc_pool(&pieces, RESERVE, sizeof(struct piece));
}

void fastdrain_pieces_exit(void)
{
	mempool_exit(&pieces);
}
