// SPDX-License-Identifier: GPL-2.0
/*
 * Hurries a held read of the page cache when another thread needs one of its folios.
 *
 * A backup's read-ahead keeps its folios locked while it is held. A database that reads the same
 * file would wait there for as many turns as the backup has data ahead of that folio. Instead the
 * bio moves to the head of its lane, and the lane goes first until the bio has left.
 *
 * Every wait for a folio goes through one function of the kernel's. ftrace cannot see it, as it is
 * declared inline, so it has a kprobe. That may run as an NMI does, and leaves the rest to an
 * irq_work.
 */
#include "fastdrain.h"

#include <linux/kprobes.h>
#include <linux/rculist.h>

/* Drives are only ever added, until the kprobe has gone. */
static LIST_HEAD(drives);

static int on_folio_wait(struct kprobe *probe, struct pt_regs *regs)
{
	struct folio *folio = (void *)regs_get_kernel_argument(regs, 0);
	const void *mapping = READ_ONCE(folio->mapping);
	struct drive *drive;
	struct lane *lane;
	unsigned int i;

	if (!mapping || folio_test_uptodate(folio))
		return 0;
	list_for_each_entry_lockless(drive, &drives, node) {
		for_each_set_bit(i, drive->reading_ahead, LANES) {
			lane = &drive->lanes[i];
			if (READ_ONCE(lane->reads_from) != mapping ||
			    READ_ONCE(lane->pid) == current->pid)
				continue;
			WRITE_ONCE(lane->wanted_folio, folio->index);
			irq_work_queue(&drive->hurry_work);
		}
	}
	return 0;
}

static struct kprobe watcher = {
	.symbol_name = "folio_wait_bit_common",
	.pre_handler = on_folio_wait,
	.flags = KPROBE_FLAG_DISABLED,
};
static bool registered;

/* @held has just joined @lane. Its folios are locked, so they stay in their file. */
void fastdrain_waiters_expect(struct lane *lane, struct held_bio *held)
{
	struct bio *bio = held->bio;
	struct folio *first = page_folio(bio_page(bio));

	lockdep_assert_held(&lane->drive->lock);
	held->mapping = first->mapping;
	held->first = first->index;
	held->last = first->index + folio_page_idx(first, bio_page(bio)) +
		     ((bio_offset(bio) + bio->bi_iter.bi_size - 1) >> PAGE_SHIFT);
	WRITE_ONCE(lane->reads_from, held->mapping);
	set_bit(lane - lane->drive->lanes, lane->drive->reading_ahead);
}

/* The bio of @lane that has the folio at @index of the file that it read last, or NULL. */
static struct held_bio *find_held(struct lane *lane, pgoff_t index)
{
	struct held_bio *held;

	list_for_each_entry(held, &lane->bios, node)
		if (held->mapping && held->mapping == lane->reads_from && held->first <= index &&
		    index <= held->last)
			return held;
	return NULL;
}

static void hurry_lane(struct lane *lane)
{
	pgoff_t index = xchg(&lane->wanted_folio, NO_FOLIO);
	struct held_bio *held = index == NO_FOLIO ? NULL : find_held(lane, index);

	if (!held || held->awaited)
		return;
	held->awaited = true;
	/* The watchdog takes the first for the oldest. */
	held->since = list_first_entry(&lane->bios, struct held_bio, node)->since;
	list_move(&held->node, &lane->bios);
	list_del_init(&lane->place);
	fastdrain_lane_changed(lane);
}

static void hurry(struct irq_work *work)
{
	struct drive *drive = container_of(work, struct drive, hurry_work);
	unsigned long flags;
	unsigned int i;

	spin_lock_irqsave(&drive->lock, flags);
	for_each_set_bit(i, drive->reading_ahead, LANES)
		hurry_lane(&drive->lanes[i]);
	spin_unlock_irqrestore(&drive->lock, flags);
}

/* The caller holds control_lock. */
void fastdrain_waiters_add_drive(struct drive *drive)
{
	struct lane *lane;

	for_each_lane(lane, drive)
		lane->wanted_folio = NO_FOLIO;
	init_irq_work(&drive->hurry_work, hurry);
	list_add_rcu(&drive->node, &drives);
}

/* The caller holds hooks_lock. */
void fastdrain_waiters_watch(bool wanted)
{
	if (registered && wanted)
		enable_kprobe(&watcher);
	else if (registered)
		disable_kprobe(&watcher);
}

/* Without the kprobe, a waiter takes the flood's turns, as it would in the drive's queue. */
void fastdrain_waiters_init(void)
{
	registered = !register_kprobe(&watcher);
}

void fastdrain_waiters_exit(void)
{
	if (registered)
		unregister_kprobe(&watcher);
}
