// SPDX-License-Identifier: GPL-2.0
/*
 * Bounds the time for which a bio is held, whatever the controller has asked for.
 *
 * It is a timer, and takes only drive->lock, so nothing that sleeps can hold it up. It has two
 * steps:
 *
 *   overdue  A bio has been held for PATIENCE. The lane's work sends it whole, in its order,
 *            without regard to the rate or the window.
 *   escape   Nothing has left a lane for a second. Its work must then be asleep in a driver, or
 *            have no thread to run on. Each bio leaves by itself. Whatever caused that may do so
 *            again, so the drive is not paced for a while.
 */
#include "fastdrain.h"

#include <linux/pid_namespace.h>
#include <linux/sched/signal.h>

#define ESCAPE_AFTER NSEC_PER_SEC
/* If escapes recur, they take a tenth of the time. */
#define REST_AFTER_ESCAPE (10 * NSEC_PER_SEC)
/*
 * A program that keeps many direct requests in flight holds no lock meanwhile, and its queue would
 * be as long without us. Only a truncate or a freeze can wait for it.
 */
#define ASYNC_PATIENCE (5 * NSEC_PER_SEC)
/* File systems send minutes of discards at once, and go on with other free space meanwhile. */
#define DISCARD_PATIENCE (30 * NSEC_PER_SEC)
/* The drive's speed is a moving average over this many checks. */
#define SPEED_CHECKS 4

/* How long the oldest bio of @lane may be held. */
static ktime_t patience_for(const struct lane *lane, const struct held_bio *oldest, ktime_t now)
{
	ktime_t patience = PATIENCE;
	struct task_struct *task;

	if (lane->kind == DISCARDS && now - lane->moved_at < PATIENCE)
		return DISCARD_PATIENCE;
	if (!oldest->direct || !lane->pid)
		return patience;
	rcu_read_lock();
	task = pid_task(find_pid_ns(lane->pid, &init_pid_ns), PIDTYPE_PID);
	if (task && (fatal_signal_pending(task) || (task->flags & PF_EXITING)))
		patience = 0;
	/* A blocking direct write sleeps uninterruptibly, with its file locked. */
	else if (task && !(READ_ONCE(task->__state) & TASK_UNINTERRUPTIBLE) &&
		 now - lane->moved_at < PATIENCE)
		patience = ASYNC_PATIENCE;
	rcu_read_unlock();
	return patience;
}

static void check_lane(struct lane *lane, ktime_t now)
{
	struct held_bio *oldest = list_first_entry_or_null(&lane->bios, struct held_bio, node);
	struct drive *drive = lane->drive;
	ktime_t patience;

	if (!oldest)
		return;
	if (now - lane->moved_at >= ESCAPE_AFTER) {
		pr_warn_ratelimited("%pg: %llu KiB made no progress for a second; letting it go\n",
				    oldest->bio->bi_bdev, lane->held >> 10);
		drive->escapes++;
		WRITE_ONCE(drive->rest_until, now + REST_AFTER_ESCAPE);
		fastdrain_held_escape(lane);
		fastdrain_lane_changed(lane);
		return;
	}
	patience = patience_for(lane, oldest, now);
	if (patience && now - oldest->since >= patience && !fastdrain_lane_is_overdue(lane))
		drive->overdue++;
	fastdrain_lane_release(lane, now - patience);
}

static void arm(struct drive *drive)
{
	drive->drained_checked = drive->drained;
	hrtimer_start(&drive->watchdog, ktime_get() + CHECK_INTERVAL, HRTIMER_MODE_ABS);
}

static void measure_speed(struct drive *drive)
{
	u64 sample = (drive->drained - drive->drained_checked) * (NSEC_PER_SEC / CHECK_INTERVAL);

	drive->speed = ((drive->speed ?: sample) * (SPEED_CHECKS - 1) + sample) / SPEED_CHECKS;
}

static enum hrtimer_restart check_drive(struct hrtimer *timer)
{
	struct drive *drive = container_of(timer, struct drive, watchdog);
	ktime_t now = ktime_get();
	unsigned long flags;
	struct lane *lane;

	spin_lock_irqsave(&drive->lock, flags);
	if (now >= drive->rest_until)
		WRITE_ONCE(drive->rest_until, 0);
	if (drive->traffic[WRITES].held)
		measure_speed(drive);
	if (fastdrain_holds_any(drive)) {
		for_each_lane(lane, drive)
			check_lane(lane, now);
	}
	drive->watched = fastdrain_holds_any(drive) || drive->rest_until;
	if (drive->watched)
		arm(drive);
	spin_unlock_irqrestore(&drive->lock, flags);
	return HRTIMER_NORESTART;
}

/* Call it whenever a bio has been held. */
void fastdrain_watchdog_start(struct drive *drive)
{
	lockdep_assert_held(&drive->lock);
	if (!drive->watched)
		arm(drive);
	drive->watched = true;
}

/*
 * What each thread in the gate can expect to send in @nanoseconds. The rate alone does not tell,
 * since the window may be the tighter limit.
 */
u64 fastdrain_bytes_in(const struct drive *drive, u64 nanoseconds)
{
	u64 speed = min_not_zero(drive->pace.rate, drive->speed);

	lockdep_assert_held(&drive->lock);
	return mul_u64_u64_div_u64(speed, nanoseconds, (u64)NSEC_PER_SEC * max(drive->gated, 1U));
}

void fastdrain_watchdog_init(struct drive *drive)
{
	fastdrain_timer_setup(&drive->watchdog, check_drive);
}
