// SPDX-License-Identifier: GPL-2.0
/*
 * The meter: shares a drive's rate among its senders, by deficit round robin.
 *
 * Each sending thread has a lane with a balance, from which its bytes are taken as they leave. A
 * lane that holds data and has no balance, or that is in debt, queues for a turn. A turn adds one
 * step, and a timer spaces the turns by the rate. So senders share by bytes, whatever the size of
 * their writes, and what passed at once is paid for afterwards.
 *
 * A lane with a balance still needs room in the window; see window.c. Each has its own work item,
 * and serves one cgroup only: a flusher thread has a lane for each that it writes for.
 */
#include "fastdrain.h"

#include <linux/hash.h>

/* Lanes tried for one thread before it has to share. */
#define LANE_PROBES 8
/* An awaited lane gets this many turns for each of another's, so that nobody starves. */
#define AWAITED_TURNS 8

/* The lanes that @pid may use are numbered from 0 by @probe. Returns NULL after the last. */
static struct lane *probe_lane(struct drive *drive, pid_t pid, unsigned int probe)
{
	if (!pid)
		return probe < SHARED_LANES ? &drive->lanes[THREAD_LANES + probe] : NULL;
	if (probe == LANE_PROBES)
		return NULL;
	return &drive->lanes[(hash_32(pid, LANE_BITS) + probe) % THREAD_LANES];
}

static struct lane *find_lane(struct drive *drive, pid_t pid, const void *cgroup)
{
	unsigned int probe;
	struct lane *lane;

	lockdep_assert_held(&drive->lock);
	for (probe = 0; (lane = probe_lane(drive, pid, probe)); probe++)
		if (lane->pid == pid && lane->cgroup == cgroup)
			break;
	return lane;
}

static bool lane_is_idle(const struct lane *lane)
{
	return !lane->gated && !lane->held && !lane->in_flight && list_empty(&lane->turn);
}

/* The same, but it takes over the lane that has been idle longest if need be. */
static struct lane *claim_lane(struct drive *drive, pid_t pid, const void *cgroup)
{
	struct lane *lane = find_lane(drive, pid, cgroup), *other;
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
		lane->balance = 0;
		lane->deferring = false;
		lane->awaited = false;
		lane->turns_ahead = 0;
		lane->blockage.since = 0;
		lane->calm_at = jiffies;
		fastdrain_window_join(lane);
	}
	lane->used_at = jiffies;
	return lane;
}

/* These three return NULL if there is no such lane, or none to spare. */
struct lane *fastdrain_find_shared_lane(struct drive *drive, const void *cgroup)
{
	return find_lane(drive, 0, cgroup);
}

struct lane *fastdrain_claim_shared_lane(struct drive *drive, const void *cgroup)
{
	return claim_lane(drive, 0, cgroup);
}

/* The current thread's lane for @cgroup, or else the shared one. */
struct lane *fastdrain_claim_lane(struct drive *drive, const void *cgroup)
{
	return claim_lane(drive, current->pid, cgroup) ?: claim_lane(drive, 0, cgroup);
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

/* Whether its oldest bio is to leave whole and at once. */
bool fastdrain_lane_is_overdue(const struct lane *lane)
{
	lockdep_assert_held(&lane->drive->lock);
	return !list_empty(&lane->bios) &&
	       (list_first_entry(&lane->bios, struct held_bio, node)->since <= lane->cutoff ||
		!fastdrain_paced(lane->drive));
}

bool fastdrain_lane_may_send(const struct lane *lane)
{
	return fastdrain_lane_is_overdue(lane) || (!list_empty(&lane->bios) && lane->admitted);
}

/* Starts whatever @lane now allows, and queues it for a turn if it needs one. */
static void advance(struct lane *lane)
{
	struct drive *drive = lane->drive;

	if (!drive->pace.rate) {
		lane->balance = 0;
		list_del_init(&lane->turn);
	} else if (lane->balance <= 0 && (lane->held || lane->balance) && list_empty(&lane->turn)) {
		lane->turns_ahead = lane->awaited ? (lane->turns_ahead + 1) % AWAITED_TURNS : 0;
		list_add_tail(&lane->turn, lane->turns_ahead ? drive->turns.next : &drive->turns);
	}
	fastdrain_window_admit(lane);
	if (fastdrain_lane_may_send(lane))
		queue_work(drive->send_wq, &lane->work);
	/* drive->lock orders this against a sleeper's test of the lane. */
	if (waitqueue_active(&lane->gate))
		wake_up_all(&lane->gate);
}

/* Credits the time that has passed. A late timer is made up for, but by one step at most. */
static void earn(struct drive *drive)
{
	ktime_t now = ktime_get();
	u64 elapsed = min_t(u64, ktime_sub(now, drive->credit_at), NSEC_PER_SEC);

	drive->credit += mul_u64_u64_div_u64(drive->pace.rate, elapsed, NSEC_PER_SEC);
	drive->credit = min_t(s64, drive->credit, drive->pace.step);
	drive->credit_at = now;
}

/* Hands out the turns that are due, and sets the timer for the next. */
static void deal(struct drive *drive)
{
	struct lane *lane;
	s64 grant;
	u64 wait;

	lockdep_assert_held(&drive->lock);
	earn(drive);
	while ((lane = list_first_entry_or_null(&drive->turns, struct lane, turn))) {
		if (drive->credit < 0) {
			wait = div64_u64(-drive->credit * NSEC_PER_SEC, drive->pace.rate) + 1;
			hrtimer_start(&drive->timer, drive->credit_at + wait, HRTIMER_MODE_ABS);
			return;
		}
		grant = lane->held ? drive->pace.step
				   : min_t(s64, drive->pace.step, -lane->balance);
		drive->credit -= grant;
		lane->balance += grant;
		list_del_init(&lane->turn);
		advance(lane);
	}
}

/* Call it after any change to a lane's counts. */
void fastdrain_lane_changed(struct lane *lane)
{
	struct drive *drive = lane->drive;
	bool timer_runs = !list_empty(&drive->turns);

	lockdep_assert_held(&drive->lock);
	advance(lane);
	if (!timer_runs && !list_empty(&drive->turns))
		deal(drive);
}

/* Makes the bios overdue that were held by the time @held_by. */
void fastdrain_lane_release(struct lane *lane, ktime_t held_by)
{
	lane->cutoff = max(lane->cutoff, held_by);
	if (fastdrain_lane_is_overdue(lane))
		fastdrain_lane_changed(lane);
}

static enum hrtimer_restart turn_due(struct hrtimer *timer)
{
	struct drive *drive = container_of(timer, struct drive, timer);
	unsigned long flags;

	spin_lock_irqsave(&drive->lock, flags);
	deal(drive);
	spin_unlock_irqrestore(&drive->lock, flags);
	return HRTIMER_NORESTART;
}

/* Never sleeps, so a timer may call it. A rate of 0 lets all that is held go. */
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace)
{
	unsigned long flags;
	struct lane *lane;

	spin_lock_irqsave(&drive->lock, flags);
	earn(drive);
	drive->pace = *pace;
	if (!pace->rate) {
		drive->credit = 0;
		drive->speed = 0;
		for_each_lane(lane, drive) {
			lane->cutoff = drive->credit_at;
			advance(lane);
		}
	}
	deal(drive);
	spin_unlock_irqrestore(&drive->lock, flags);
}

/* @send runs as a lane's work when it may send what it holds. */
void fastdrain_meter_init(struct drive *drive, work_func_t send)
{
	struct lane *lane;

	drive->drained_at = jiffies - HZ;
	spin_lock_init(&drive->lock);
	INIT_LIST_HEAD(&drive->turns);
	fastdrain_timer_setup(&drive->timer, turn_due);
	for_each_lane(lane, drive) {
		lane->drive = drive;
		lane->used_at = jiffies;
		lane->calm_at = jiffies;
		INIT_LIST_HEAD(&lane->bios);
		INIT_LIST_HEAD(&lane->turn);
		INIT_WORK(&lane->work, send);
		init_waitqueue_head(&lane->gate);
	}
}
