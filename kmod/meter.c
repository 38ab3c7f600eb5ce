// SPDX-License-Identifier: GPL-2.0
/*
 * The meter: shares a drive's rate among its senders, by deficit round robin.
 *
 * Each sending thread has a lane with a balance, from which its bytes are taken as they leave. A
 * lane that holds data and has no balance, or that is in debt, queues for a turn. A turn adds one
 * step, and a timer spaces the turns by the rate. So senders share by bytes, whatever the size of
 * their writes, and what passed at once is paid for afterwards.
 *
 * Each lane also has its own part of the window, and its own work item. A sender whose writes
 * crawl under its cgroup's limit therefore holds nobody else up.
 */
#include "fastdrain.h"

#include <linux/hash.h>
#include <linux/slab.h>

/* Lanes tried for one thread before it has to share. */
#define LANE_PROBES 8
/* An awaited lane gets this many turns for each of another's, so that nobody starves. */
#define AWAITED_TURNS 8

static struct lane *probe_lane(struct drive *drive, unsigned int probe)
{
	unsigned int index = hash_32(current->pid, LANE_BITS) + probe;

	return &drive->lanes[index % ARRAY_SIZE(drive->lanes)];
}

/* The current thread's lane, or NULL. */
struct lane *fastdrain_find_lane(struct drive *drive)
{
	unsigned int probe;

	for (probe = 0; probe < LANE_PROBES; probe++)
		if (probe_lane(drive, probe)->pid == current->pid)
			return probe_lane(drive, probe);
	return NULL;
}

static bool lane_is_idle(const struct lane *lane)
{
	return !lane->gated && !lane->held && !lane->in_flight && list_empty(&lane->turn);
}

static struct lane *oldest_idle_lane(struct drive *drive)
{
	struct lane *lane, *oldest = NULL;
	unsigned int probe;

	for (probe = 0; probe < LANE_PROBES; probe++) {
		lane = probe_lane(drive, probe);
		if (lane_is_idle(lane) && (!oldest || time_before(lane->used_at, oldest->used_at)))
			oldest = lane;
	}
	return oldest;
}

/* The same, but it takes over an idle lane if need be, or else returns the shared one. */
struct lane *fastdrain_claim_lane(struct drive *drive)
{
	struct lane *lane = fastdrain_find_lane(drive);

	if (!lane) {
		lane = oldest_idle_lane(drive);
		if (!lane)
			return &drive->shared;
		lane->pid = current->pid;
		lane->balance = 0;
		lane->deferring = false;
		lane->awaited = false;
		lane->calm_at = jiffies;
	}
	lane->used_at = jiffies;
	return lane;
}

static bool is_listed(const struct drive *drive, u32 entry)
{
	int i;

	for (i = 0; i < FASTDRAIN_MAX_EXEMPT && drive->pace.exempt[i]; i++)
		if (drive->pace.exempt[i] == entry)
			return true;
	return false;
}

/* The caller of these two holds drive->lock. */
bool fastdrain_current_is_exempt(const struct drive *drive)
{
	return is_listed(drive, current->pid);
}

bool fastdrain_current_is_awaited(const struct drive *drive)
{
	return is_listed(drive, current->pid) ||
	       is_listed(drive, current->pid | FASTDRAIN_ONLY_AWAITED);
}

bool fastdrain_lane_has_room(const struct lane *lane)
{
	const struct drive *drive = lane->drive;

	return !lane->in_flight || lane->in_flight * drive->lanes_in_flight < drive->pace.window;
}

/* Starts whatever @lane now allows, and queues it for a turn if it needs one. */
static void advance(struct lane *lane)
{
	struct drive *drive = lane->drive;

	if (!drive->pace.rate) {
		lane->balance = 0;
		list_del_init(&lane->turn);
		if (lane->held)
			queue_work(fastdrain_wq, &lane->work);
	} else if (lane->balance > 0) {
		if (lane->held && fastdrain_lane_has_room(lane))
			queue_work(fastdrain_wq, &lane->work);
	} else if ((lane->held || lane->balance) && list_empty(&lane->turn)) {
		lane->turns_ahead = lane->awaited ? (lane->turns_ahead + 1) % AWAITED_TURNS : 0;
		list_add_tail(&lane->turn, lane->turns_ahead ? drive->turns.next : &drive->turns);
	}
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

	advance(lane);
	if (!timer_runs && !list_empty(&drive->turns))
		deal(drive);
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

/* Never waits for the drive, which may be dead. A rate of 0 lets all that is held go. */
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace)
{
	int i;

	spin_lock_irq(&drive->lock);
	earn(drive);
	drive->pace = *pace;
	if (!pace->rate) {
		drive->credit = 0;
		advance(&drive->shared);
		for (i = 0; i < ARRAY_SIZE(drive->lanes); i++)
			advance(&drive->lanes[i]);
	}
	deal(drive);
	spin_unlock_irq(&drive->lock);
}

static void init_lane(struct lane *lane, struct drive *drive, work_func_t send)
{
	lane->drive = drive;
	lane->used_at = jiffies;
	lane->calm_at = jiffies;
	INIT_LIST_HEAD(&lane->turn);
	INIT_WORK(&lane->work, send);
	init_waitqueue_head(&lane->gate);
}

/* @send runs as a lane's work when it may send what it holds. */
struct drive *fastdrain_drive_create(u32 id, work_func_t send)
{
	struct drive *drive = kvzalloc(sizeof(*drive), GFP_KERNEL);
	int i;

	if (!drive)
		return NULL;
	drive->id = id;
	drive->drained_at = jiffies - HZ;
	spin_lock_init(&drive->lock);
	INIT_LIST_HEAD(&drive->turns);
	fastdrain_timer_setup(&drive->timer, turn_due);
	init_lane(&drive->shared, drive, send);
	for (i = 0; i < ARRAY_SIZE(drive->lanes); i++)
		init_lane(&drive->lanes[i], drive, send);
	return drive;
}

static bool pieces_in_flight(struct drive *drive)
{
	bool any;

	spin_lock_irq(&drive->lock);
	any = drive->lanes_in_flight;
	spin_unlock_irq(&drive->lock);
	return any;
}

/* The rate is 0 and the hooks are gone, so nothing new arrives. */
void fastdrain_drive_destroy(struct drive *drive)
{
	hrtimer_cancel(&drive->timer);
	while (pieces_in_flight(drive))
		schedule_timeout_idle(1);
	flush_workqueue(fastdrain_wq);
	kvfree(drive);
}
