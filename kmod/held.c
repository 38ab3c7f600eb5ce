// SPDX-License-Identifier: GPL-2.0
/* The bios that wait in a lane, and their way out when the lane's own work is stuck. */
#include "fastdrain.h"

#include <linux/ioprio.h>
#include <linux/mempool.h>
#include <linux/task_io_accounting_ops.h>
#include <trace/events/block.h>

/* Keeps the meter going while memory is short. */
#define RESERVE 256

static mempool_t records;

/* submit_bio() counts a read for whoever calls it. One that was held has been counted already. */
void fastdrain_held_submit(struct bio *bio)
{
	if (bio_op(bio) == REQ_OP_READ)
		task_io_account_read(-(size_t)bio->bi_iter.bi_size);
	submit_bio(bio);
}

static void send_alone(struct work_struct *work)
{
	struct held_bio *held = container_of(work, struct held_bio, escape);

	fastdrain_held_submit(held->bio);
	fastdrain_held_free(held);
}

/* Never waits for memory. After a NULL, the caller lets @bio pass. */
struct held_bio *fastdrain_held_alloc(struct bio *bio, bool direct)
{
	struct held_bio *held = mempool_alloc(&records, GFP_NOWAIT | __GFP_NOWARN);

	if (held) {
		held->bio = bio;
		held->direct = direct;
		held->awaited = false;
		held->mapping = NULL;
		INIT_WORK(&held->escape, send_alone);
	}
	return held;
}

void fastdrain_held_free(struct held_bio *held)
{
	mempool_free(held, &records);
}

void fastdrain_held_add(struct lane *lane, struct held_bio *held)
{
	struct bio *bio = held->bio;

	lockdep_assert_held(&lane->drive->lock);
	/* It will be sent by a worker, which may block, and whose own priority must not count. */
	bio->bi_opf &= ~REQ_NOWAIT;
	if (IOPRIO_PRIO_CLASS(bio->bi_ioprio) == IOPRIO_CLASS_NONE)
		bio->bi_ioprio = get_current_ioprio();
	/* These are the last signs of whose bio it is, for iotop and for tracers such as ours. */
	if (fastdrain_is_read(lane->kind))
		task_io_account_read(bio->bi_iter.bi_size);
	if (lane->kind != WRITES || held->direct)
		trace_block_split(bio, bio->bi_iter.bi_sector);
	held->since = ktime_get();
	if (!lane->held)
		lane->moved_at = held->since;
	list_add_tail(&held->node, &lane->bios);
	if (bio->bi_opf & REQ_RAHEAD)
		fastdrain_waiters_expect(lane, held);
	lane->held += bio->bi_iter.bi_size;
	fastdrain_traffic_of(lane)->held += bio->bi_iter.bi_size;
}

/* @size bytes have left @lane. */
void fastdrain_held_taken(struct lane *lane, unsigned int size)
{
	lockdep_assert_held(&lane->drive->lock);
	lane->held -= size;
	fastdrain_traffic_of(lane)->held -= size;
	lane->moved_at = ktime_get();
	if (!lane->held && fastdrain_is_read(lane->kind))
		clear_bit(lane - lane->drive->lanes, lane->drive->reading_ahead);
}

/*
 * submit_bio() may sleep, even for something that waits for a later bio of the same lane. So each
 * bio gets a work item of its own, for which the workqueue finds a thread that is not asleep.
 */
void fastdrain_held_escape(struct lane *lane)
{
	struct held_bio *held, *next;

	list_for_each_entry_safe(held, next, &lane->bios, node) {
		list_del(&held->node);
		fastdrain_held_taken(lane, held->bio->bi_iter.bi_size);
		queue_work(lane->drive->escape_wq, &held->escape);
	}
}

bool fastdrain_holds_any(const struct drive *drive)
{
	enum kind kind;

	lockdep_assert_held(&drive->lock);
	for (kind = 0; kind < NR_KINDS; kind++)
		if (drive->traffic[kind].held)
			return true;
	return false;
}

int fastdrain_held_init(void)
{
	return mempool_init_kmalloc_pool(&records, RESERVE, sizeof(struct held_bio));
}

void fastdrain_held_exit(void)
{
	mempool_exit(&records);
}
