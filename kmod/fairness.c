// SPDX-License-Identifier: GPL-2.0
/*
 * Who goes first. As in fq_codel, nobody is classified: a lane is sparse, and goes to the front of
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
/* After so many have jumped a line, the next goes to its back, so that nobody starves. */
#define MOST_JUMPS 7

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

/* Adds @place to @line, on behalf of @lane. */
void fastdrain_line_join(struct line *line, struct list_head *place, const struct lane *lane)
{
	if ((lane->awaited || fastdrain_is_sparse(lane)) && line->jumps < MOST_JUMPS) {
		line->jumps++;
		list_add(place, &line->waiting);
	} else {
		line->jumps = 0;
		list_add_tail(place, &line->waiting);
	}
}
