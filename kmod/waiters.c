// SPDX-License-Identifier: GPL-2.0
/*
 * Hurries a held read of the page cache when another thread needs one of its folios.
 *
 * A backup's read-ahead keeps its folios locked while it is held. A database that reads the same
 * file would wait there for as many turns as the backup has data ahead of that folio. Instead the
 * bio moves to the head of its lane, and the lane goes first until the bio has left.
 *
 * Every wait for a folio goes through one function of the kernel's, which ftrace watches. Its
 * handler may run with preemption off, so it takes no lock, and leaves the rest to the lane's work.
 */
#include "fastdrain.h"

#include <linux/rculist.h>

static char waiting_function[] = "folio_wait_bit_common";

/* Drives are only ever added, until the handler has gone. */
static LIST_HEAD(drives);
static bool found, watching;

static void on_folio_wait(unsigned long site, unsigned long caller, struct ftrace_ops *ops,
			  struct ftrace_regs *fregs)
{
	struct folio *folio = fastdrain_first_argument(fregs);
	const void *mapping = READ_ONCE(folio->mapping);
	struct drive *drive;
	struct lane *lane;
	unsigned int i;

	if (!mapping || folio_test_uptodate(folio))
		return;
	list_for_each_entry_lockless(drive, &drives, node)
	{
		for_each_set_bit(i, drive->reading_ahead, LANES)
		{
			lane = &drive->lanes[i];
			if (READ_ONCE(lane->reads_from) != mapping ||
			    READ_ONCE(lane->pid) == current->pid)
				continue;
			WRITE_ONCE(lane->wanted_folio, folio->index);
			queue_work(drive->send_wq, &lane->work);
		}
	}
}

static struct ftrace_ops watcher = {.func = on_folio_wait, .flags = FASTDRAIN_FTRACE_REGS};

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

/* For a lane's work, before it sends anything. */
void fastdrain_waiters_serve(struct lane *lane)
{
	struct held_bio *held;

	if (READ_ONCE(lane->wanted_folio) == NO_FOLIO)
		return;
	spin_lock_irq(&lane->drive->lock);
	held = find_held(lane, xchg(&lane->wanted_folio, NO_FOLIO));
	if (held && !held->awaited) {
		held->awaited = true;
		/* The watchdog takes the first for the oldest. */
		held->since = list_first_entry(&lane->bios, struct held_bio, node)->since;
		list_move(&held->node, &lane->bios);
		list_del_init(&lane->place);
		fastdrain_lane_changed(lane);
	}
	spin_unlock_irq(&lane->drive->lock);
}

/* The caller holds control_lock. */
void fastdrain_waiters_add_drive(struct drive *drive)
{
	struct lane *lane;

	for_each_lane(lane, drive)
		lane->wanted_folio = NO_FOLIO;
	list_add_rcu(&drive->node, &drives);
}

/* The caller holds hooks_lock. Without the handler, a waiter takes the flood's turns. */
void fastdrain_waiters_watch(bool wanted)
{
	if (wanted && found && !watching) {
		watching = !register_ftrace_function(&watcher);
	} else if (!wanted && watching) {
		unregister_ftrace_function(&watcher);
		watching = false;
	}
}

void fastdrain_waiters_init(void)
{
	found = !ftrace_set_filter(&watcher, waiting_function, strlen(waiting_function), 1);
}

void fastdrain_waiters_exit(void)
{
	ftrace_free_filter(&watcher);
}
