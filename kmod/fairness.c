// SPDX-License-Identifier: GPL-2.0
/*
 * Who goes first. As in fq_codel, nobody is classified: a lane is sparse, and goes first in
 * every line, for as long as it leaves the drive alone for at least half of the time.
 *
 * A lane that wants more than its fair share is never served in full, so it is always busy. If many
 * sparse lanes together want too much, they wait for each other, and cease to be sparse.
 */
#include "fastdrain.h"

/* A lane is sparse until it has been busy for this much longer than idle. */
#define SPARSE_LOAD (100 * NSEC_PER_MSEC)
/* However long it has flooded, it is sparse again after a rest of the difference. */
#define MOST_LOAD (3 * SPARSE_LOAD)
/* After so many of those that go first, one of the others is served, so that nobody starves. */
#define MOST_PASSES 7

/* Call it after any change to a lane's counts, and before asking whether it is sparse. */
void fastdrain_note_load(struct lane *lane)
{
	ktime_t now = ktime_get(), elapsed = now - lane->load_at;

	lockdep_assert_held(&lane->drive->lock);
	lane->load = clamp_t(s64, lane->load + (lane->busy ? elapsed : -elapsed), 0, MOST_LOAD);
	lane->load_at = now;
	lane->busy = lane->held || lane->in_flight || lane->balance < 0;
}

bool fastdrain_is_sparse(const struct lane *lane)
{
	return lane->load < SPARSE_LOAD;
}

void fastdrain_line_init(struct line *line)
{
	INIT_LIST_HEAD(&line->ahead);
	INIT_LIST_HEAD(&line->behind);
}

bool fastdrain_line_is_empty(const struct line *line)
{
	return list_empty(&line->ahead) && list_empty(&line->behind);
}

static bool is_awaited(const struct lane *lane)
{
	return lane->awaited || (!list_empty(&lane->bios) &&
				 list_first_entry(&lane->bios, struct held_bio, node)->awaited);
}

/* Adds @place to @line, on behalf of @lane. */
void fastdrain_line_join(struct line *line, struct list_head *place, const struct lane *lane)
{
	bool goes_first = is_awaited(lane) || fastdrain_is_sparse(lane);

	list_add_tail(place, goes_first ? &line->ahead : &line->behind);
}

/* Removes and returns whoever is next. @line must not be empty. */
struct list_head *fastdrain_line_take(struct line *line)
{
	bool passes = !list_empty(&line->ahead) &&
		      (line->passes < MOST_PASSES || list_empty(&line->behind));
	struct list_head *place = passes ? line->ahead.next : line->behind.next;

	line->passes = passes && !list_empty(&line->behind) ? line->passes + 1 : 0;
	list_del_init(place);
	return place;
}
