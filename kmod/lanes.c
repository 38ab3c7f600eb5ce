// SPDX-License-Identifier: GPL-2.0
/* Finds a thread its lane, in a table of fixed size, and in the controller's list of threads. */
#include "fastdrain.h"

#include <linux/hash.h>

/* Lanes tried for one thread before it has to share. */
#define LANE_PROBES 8

/* The lanes that @pid may use are numbered from 0 by @probe. Returns NULL after the last. */
static struct lane *probe_lane(struct drive *drive, pid_t pid, unsigned int probe)
{
	if (!pid)
		return probe < SHARED_LANES ? &drive->lanes[THREAD_LANES + probe] : NULL;
	if (probe == LANE_PROBES)
		return NULL;
	return &drive->lanes[(hash_32(pid, LANE_BITS) + probe) % THREAD_LANES];
}

static struct lane *find_lane(struct drive *drive, pid_t pid, const void *cgroup, enum kind kind)
{
	unsigned int probe;
	struct lane *lane;

	lockdep_assert_held(&drive->lock);
	for (probe = 0; (lane = probe_lane(drive, pid, probe)); probe++)
		if (lane->pid == pid && lane->cgroup == cgroup && lane->kind == kind)
			break;
	return lane;
}

static bool lane_is_idle(const struct lane *lane)
{
	return !lane->gated && !lane->held && !lane->in_flight && list_empty(&lane->turn);
}

/* The same, but it takes over the lane that has been idle longest if need be. */
static struct lane *claim_lane(struct drive *drive, pid_t pid, const void *cgroup, enum kind kind)
{
	struct lane *lane = find_lane(drive, pid, cgroup, kind), *other;
	unsigned int probe;

	if (!lane) {
		for (probe = 0; (other = probe_lane(drive, pid, probe)); probe++)
			if (lane_is_idle(other) &&
			    (!lane || time_before(other->used_at, lane->used_at)))
				lane = other;
		if (!lane)
			return NULL;
		lane->pid = pid;
		lane->cgroup = cgroup;
		lane->kind = kind;
		lane->balance = 0;
		lane->deferring = false;
		lane->awaited = false;
		lane->load = 0;
		lane->blockage.since = 0;
		lane->calm_at = jiffies;
		fastdrain_window_join(lane);
	}
	lane->used_at = jiffies;
	return lane;
}

/* These three return NULL if there is no such lane, or none to spare. */
struct lane *fastdrain_find_shared_lane(struct drive *drive, const void *cgroup, enum kind kind)
{
	return find_lane(drive, 0, cgroup, kind);
}

struct lane *fastdrain_claim_shared_lane(struct drive *drive, const void *cgroup, enum kind kind)
{
	return claim_lane(drive, 0, cgroup, kind);
}

/* The current thread's lane for @cgroup, or else the shared one. */
struct lane *fastdrain_claim_lane(struct drive *drive, const void *cgroup, enum kind kind)
{
	return claim_lane(drive, current->pid, cgroup, kind) ?: claim_lane(drive, 0, cgroup, kind);
}

static bool is_listed(const struct drive *drive, u32 entry)
{
	int i;

	lockdep_assert_held(&drive->lock);
	for (i = 0; i < FASTDRAIN_MAX_EXEMPT && drive->pace.exempt[i]; i++)
		if (drive->pace.exempt[i] == entry)
			return true;
	return false;
}

bool fastdrain_current_is_exempt(const struct drive *drive)
{
	return is_listed(drive, current->pid);
}

bool fastdrain_current_is_awaited(const struct drive *drive)
{
	return is_listed(drive, current->pid) ||
	       is_listed(drive, current->pid | FASTDRAIN_ONLY_AWAITED);
}
