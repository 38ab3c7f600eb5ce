// SPDX-License-Identifier: GPL-2.0
/*
 * The meter: shares a drive's rate among its senders, by deficit round robin.
 *
 * Each sending thread has a lane with a balance, from which its bytes are taken as they leave. A
 * lane that holds data and has no balance, or that is in debt, queues for a turn. A turn adds one
 * step, and a timer spaces the turns by the rate. So senders share by bytes, whatever the size of
 * their writes, and what passed at once is paid for afterwards. The turns go round the cgroups, and
 * within each round its lanes. Reads and discards have no rate, and take no turns.
 *
 * A lane with a balance still needs room in the window; see window.c. Each has its own work item,
 * and serves one cgroup only: a flusher thread has a lane for each that it writes for.
 */
#include "fastdrain.h"

/* How many drives have a window for small reads. */
atomic_t fastdrain_small_read_limits __read_mostly;

/* Whether its oldest bio is to leave whole and at once. */
bool fastdrain_lane_is_overdue(const struct lane *lane)
{
	lockdep_assert_held(&lane->drive->lock);
	return !list_empty(&lane->bios) &&
	       (list_first_entry(&lane->bios, struct held_bio, node)->since <= lane->cutoff ||
		!fastdrain_limited(lane->drive, lane->kind));
}

bool fastdrain_lane_may_send(const struct lane *lane)
{
	return fastdrain_lane_is_overdue(lane) || (!list_empty(&lane->bios) && lane->admitted);
}

static void queue_for_turn(struct lane *lane)
{
	struct window_part *part = lane->part;

	fastdrain_line_join(&part->turns, &lane->turn, lane);
	if (list_empty(&part->turn))
		fastdrain_line_join(&lane->drive->turns, &part->turn, lane);
}

/* Takes the next lane out of the queue. Its cgroup goes to the back, if that has more in it. */
static struct lane *next_turn(struct drive *drive)
{
	struct window_part *part =
		list_entry(fastdrain_line_take(&drive->turns), struct window_part, turn);
	struct lane *lane = list_entry(fastdrain_line_take(&part->turns), struct lane, turn);

	if (!fastdrain_line_is_empty(&part->turns))
		list_add_tail(&part->turn, &drive->turns.behind);
	return lane;
}

/* Starts whatever @lane now allows, and queues it for a turn if it needs one. */
static void advance(struct lane *lane)
{
	struct drive *drive = lane->drive;

	if (!drive->pace.rate) {
		lane->balance = 0;
		list_del_init(&lane->turn);
		list_del_init(&lane->part->turn);
	}
	fastdrain_note_load(lane);
	if (drive->pace.rate && !fastdrain_has_credit(lane) && (lane->held || lane->balance) &&
	    list_empty(&lane->turn))
		queue_for_turn(lane);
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

/*
 * A flood gets a whole step, so that a disk sees a run of its writes. Anybody else may never use
 * credit for data that is not there yet, and the drive would idle while others wait.
 */
static s64 grant_for(const struct lane *lane)
{
	const struct drive *drive = lane->drive;

	if (lane->held &&
	    (lane->gated || !fastdrain_is_sparse(lane) || fastdrain_line_is_empty(&drive->turns)))
		return drive->pace.step;
	return min_t(s64, drive->pace.step, lane->held - lane->balance);
}

/* Hands out the turns that are due, and sets the timer for the next. */
static void deal(struct drive *drive)
{
	struct lane *lane;
	s64 grant;
	u64 wait;

	lockdep_assert_held(&drive->lock);
	earn(drive);
	while (!fastdrain_line_is_empty(&drive->turns)) {
		if (drive->credit < 0) {
			wait = div64_u64(-drive->credit * NSEC_PER_SEC, drive->pace.rate) + 1;
			hrtimer_start(&drive->timer, drive->credit_at + wait, HRTIMER_MODE_ABS);
			return;
		}
		lane = next_turn(drive);
		grant = grant_for(lane);
		drive->credit -= grant;
		lane->balance += grant;
		advance(lane);
	}
}

/* Call it after any change to a lane's counts. */
void fastdrain_lane_changed(struct lane *lane)
{
	struct drive *drive = lane->drive;
	bool timer_runs = !fastdrain_line_is_empty(&drive->turns);

	lockdep_assert_held(&drive->lock);
	advance(lane);
	if (!timer_runs && !fastdrain_line_is_empty(&drive->turns))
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

static enum hrtimer_restart gap_ended(struct hrtimer *timer)
{
	struct drive *drive = container_of(timer, struct drive, burst.timer);
	unsigned long flags;
	struct lane *lane;

	spin_lock_irqsave(&drive->lock, flags);
	lane = fastdrain_find_shared_lane(drive, NULL, DISCARDS);
	if (lane)
		fastdrain_lane_changed(lane);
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
	WRITE_ONCE(drive->traffic[WRITES].step, pace->step);
	drive->traffic[WRITES].window = pace->window;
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

static void set_small_read_window(struct traffic *traffic, u32 window)
{
	if (!window != !traffic->window)
		atomic_add(window ? 1 : -1, &fastdrain_small_read_limits);
	WRITE_ONCE(traffic->step, window ? SMALL_REQUEST : 0);
	traffic->window = window;
}

void fastdrain_set_limits(struct drive *drive, const struct fastdrain_limits *limits)
{
	struct lane *lane;
	enum kind kind;

	spin_lock_irq(&drive->lock);
	WRITE_ONCE(drive->traffic[READS].step, limits->read_step);
	drive->traffic[READS].window = limits->read_window;
	drive->whole_read_turns = limits->flags & FASTDRAIN_LIMITS_WHOLE_TURNS;
	set_small_read_window(&drive->traffic[SMALL_READS], limits->small_read_window);
	fastdrain_burst_set(drive, (u64)limits->discard_burst_us * NSEC_PER_USEC,
			    limits->discard_gap_percent);
	/* Otherwise the next completion acts on them. */
	for (kind = 0; kind < NR_KINDS; kind++) {
		if (!drive->traffic[kind].held || drive->traffic[kind].step)
			continue;
		for_each_lane(lane, drive)
			if (lane->held && lane->kind == kind)
				fastdrain_lane_changed(lane);
	}
	spin_unlock_irq(&drive->lock);
}

/* @send runs as a lane's work when it may send what it holds. */
void fastdrain_meter_init(struct drive *drive, work_func_t send)
{
	struct lane *lane;
	enum kind kind;

	for (kind = 0; kind < NR_KINDS; kind++) {
		drive->traffic[kind].sent_at = jiffies - HZ;
		drive->traffic[kind].waited_at = jiffies - HZ;
	}
	spin_lock_init(&drive->lock);
	fastdrain_line_init(&drive->turns);
	fastdrain_timer_setup(&drive->timer, turn_due);
	fastdrain_timer_setup(&drive->burst.timer, gap_ended);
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
