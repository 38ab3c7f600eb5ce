// SPDX-License-Identifier: GPL-2.0
/*
 * Pauses for bulk writers.
 *
 * Pages are dirtied under page, inode and journal locks, where a sleep would stall the very tasks
 * that we protect. So the hooks only add to a thread's debt and queue task work, and the thread
 * sleeps on its way back to user mode, where it holds nothing. Any signal ends the pause.
 *
 * Paused threads form a fair queue: each carries a tag that counts the bytes it has written, and
 * the lowest tag goes first. Writers therefore share the rate by bytes, whatever their write size.
 */
#include "fastdrain.h"

#include <linux/hash.h>
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>
#include <linux/wait_bit.h>

/* Slots tried for one thread before it goes unmetered. */
#define SLOT_PROBES 8
/* A pause ends after this long plus twice the time to drain its debt, whatever else happens. */
#define PAUSE_GRACE (HZ / 4)
/* How far, in backlogs, a thread may fall behind the queue and still catch up. */
#define CATCH_UP_BACKLOGS 16

/* Lives on the paused thread's stack. */
struct pause {
	struct list_head node; /* empty once released */
	struct task_struct *task;
	u64 tag;
	u64 debt;
	bool direct;
};

/* Task work queued or running. Unload waits for it. */
static atomic_t nr_queued;

static struct pause *first_pause(struct drive *drive)
{
	return list_first_entry_or_null(&drive->paused, struct pause, node);
}

static void release(struct drive *drive, struct pause *pause)
{
	drive->served_tag = max(drive->served_tag, pause->tag);
	list_del_init(&pause->node);
	wake_up_process(pause->task);
}

/* If an O_DIRECT writer is next, releases it and returns the bytes to charge to the rate. */
u64 fastdrain_release_direct(struct drive *drive)
{
	struct pause *pause;
	u64 bytes = 0;

	spin_lock_irq(&drive->lock);
	pause = first_pause(drive);
	if (pause && pause->direct) {
		bytes = pause->debt;
		release(drive, pause);
	}
	spin_unlock_irq(&drive->lock);
	return bytes;
}

/*
 * Releases as many writers as fit under the backlog limit. Above the limit they still get half of
 * what was drained, so that an inherited backlog shrinks without stopping anybody.
 */
void fastdrain_release_buffered(struct drive *drive, u64 backlog, u64 drained)
{
	struct pause *pause;

	spin_lock_irq(&drive->lock);
	drive->trickle += drained / 2;
	while ((pause = first_pause(drive)) && !pause->direct) {
		if (backlog < drive->pace.backlog)
			drive->trickle = 0;
		else if (drive->trickle >= pause->debt)
			drive->trickle -= pause->debt;
		else
			break;
		backlog += pause->debt;
		release(drive, pause);
	}
	if (!pause)
		drive->trickle = min_t(u64, drive->trickle, drive->pace.step);
	spin_unlock_irq(&drive->lock);
}

void fastdrain_release_all(struct drive *drive)
{
	struct pause *pause;

	spin_lock_irq(&drive->lock);
	while ((pause = first_pause(drive)))
		release(drive, pause);
	spin_unlock_irq(&drive->lock);
}

u32 fastdrain_paused_writers(struct drive *drive)
{
	struct pause *pause;
	unsigned long flags;
	u32 count = 0;

	spin_lock_irqsave(&drive->lock, flags);
	list_for_each_entry(pause, &drive->paused, node)
		count++;
	spin_unlock_irqrestore(&drive->lock, flags);
	return count;
}

static bool current_is_exempt(const struct fastdrain_pace *pace)
{
	int i;

	for (i = 0; i < FASTDRAIN_MAX_EXEMPT && pace->exempt[i]; i++)
		if (pace->exempt[i] == current->pid)
			return true;
	return false;
}

/* Puts @pause in the queue unless the writer may carry on. The caller holds drive->lock. */
static bool join_queue(struct writer *writer, struct pause *pause, u64 backlog)
{
	struct drive *drive = writer->drive;
	const struct fastdrain_pace *pace = &drive->pace;
	u64 lag = min(drive->served_tag, CATCH_UP_BACKLOGS * pace->backlog);
	struct pause *ahead = first_pause(drive);

	if (!pace->rate || current_is_exempt(pace))
		return false;

	writer->tag = max(writer->tag, drive->served_tag - lag) + pause->debt;
	pause->tag = writer->tag;
	if (pause->direct || backlog >= pace->backlog / 2)
		fastdrain_start_drain(drive);

	if (!pause->direct && backlog < pace->backlog && (!ahead || ahead->tag >= pause->tag)) {
		drive->served_tag = max(drive->served_tag, pause->tag);
		return false;
	}

	list_for_each_entry_reverse(ahead, &drive->paused, node)
		if (ahead->tag <= pause->tag)
			break;
	list_add(&pause->node, &ahead->node);
	fastdrain_start_drain(drive);
	return true;
}

/* Called and returns with drive->lock held. */
static void sleep_in_queue(struct drive *drive, struct pause *pause)
{
	long timeout = PAUSE_GRACE + div64_u64(2 * HZ * pause->debt, drive->pace.rate);
	ktime_t start = ktime_get();

	while (!list_empty(&pause->node) && timeout && !signal_pending(current)) {
		set_current_state(TASK_INTERRUPTIBLE);
		spin_unlock_irq(&drive->lock);
		timeout = schedule_timeout(timeout);
		spin_lock_irq(&drive->lock);
	}
	list_del(&pause->node);
	drive->pauses++;
	drive->paused_ns += ktime_sub(ktime_get(), start);
}

static void work_done(struct writer *writer)
{
	/* Pairs with the load in claim_slot(): the slot is not ours to touch after this. */
	smp_store_release(&writer->queued, false);
	if (atomic_dec_and_test(&nr_queued)) {
		/* wake_up_var() needs the decrement visible before it looks for waiters. */
		smp_mb__after_atomic();
		wake_up_var(&nr_queued);
	}
}

static void pause_writer(struct callback_head *work)
{
	struct writer *writer = container_of(work, struct writer, work);
	struct drive *drive = writer->drive;
	u64 backlog = fastdrain_backlog(drive, fastdrain_count_pages(drive));
	struct pause pause = {.task = current, .direct = writer->direct_debt > writer->debt};

	pause.debt = pause.direct ? writer->direct_debt : writer->debt;
	writer->debt = 0;
	writer->direct_debt = 0;

	spin_lock_irq(&drive->lock);
	if (!(current->flags & PF_EXITING) && join_queue(writer, &pause, backlog))
		sleep_in_queue(drive, &pause);
	spin_unlock_irq(&drive->lock);
	/* Time spent paused earns no allowance. */
	WRITE_ONCE(writer->charged_at, jiffies);
	work_done(writer);
}

static struct writer *slot(struct drive *drive, unsigned int probe)
{
	unsigned int index = hash_32(current->pid, WRITER_SLOT_BITS) + probe;

	return &drive->writers[index % ARRAY_SIZE(drive->writers)];
}

/* Takes the slot that has been unused for longest. One in use this very tick is left alone. */
static struct writer *claim_slot(struct drive *drive)
{
	struct writer *writer, *best = NULL;
	unsigned long flags, idle, longest = 1;
	unsigned int probe;

	spin_lock_irqsave(&drive->lock, flags);
	for (probe = 0; probe < SLOT_PROBES; probe++) {
		writer = slot(drive, probe);
		idle = writer->pid ? jiffies - READ_ONCE(writer->charged_at) : ULONG_MAX;
		/* Pairs with the store in work_done(). */
		if (idle > longest && !smp_load_acquire(&writer->queued)) {
			longest = idle;
			best = writer;
		}
	}
	if (best) {
		WRITE_ONCE(best->pid, current->pid);
		best->charged_at = jiffies;
		best->debt = 0;
		best->direct_debt = 0;
		best->tag = 0;
		best->drive = drive;
	}
	spin_unlock_irqrestore(&drive->lock, flags);
	return best;
}

static struct writer *current_writer(struct drive *drive)
{
	unsigned int probe;

	for (probe = 0; probe < SLOT_PROBES; probe++)
		if (READ_ONCE(slot(drive, probe)->pid) == current->pid)
			return slot(drive, probe);
	return claim_slot(drive);
}

static void queue_pause(struct drive *drive, struct writer *writer)
{
	unsigned long flags;
	bool ours;

	/* The slot may have changed hands since it was looked up. That loses a debt, no more. */
	spin_lock_irqsave(&drive->lock, flags);
	ours = writer->pid == current->pid && !writer->queued;
	if (ours)
		writer->queued = true;
	spin_unlock_irqrestore(&drive->lock, flags);
	if (!ours)
		return;

	atomic_inc(&nr_queued);
	init_task_work(&writer->work, pause_writer);
	if (!fastdrain_run_on_resume(&writer->work))
		return;

	/* No pause is possible, but the drain still helps. */
	writer->debt = 0;
	writer->direct_debt = 0;
	spin_lock_irqsave(&drive->lock, flags);
	fastdrain_start_drain(drive);
	spin_unlock_irqrestore(&drive->lock, flags);
	work_done(writer);
}

/* Charges the current thread for @bytes. Called from the hooks, so it must not sleep. */
void fastdrain_charge(struct drive *drive, u64 bytes, bool direct)
{
	struct writer *writer = current_writer(drive);
	unsigned long now = jiffies;
	u64 forgiven;

	if (!writer)
		return;

	if (now != writer->charged_at) {
		forgiven = div_u64(READ_ONCE(drive->pace.allowance), HZ) *
			   min(now - writer->charged_at, 60UL * HZ);
		writer->debt -= min(writer->debt, forgiven);
		writer->direct_debt -= min(writer->direct_debt, forgiven);
		WRITE_ONCE(writer->charged_at, now);
	}
	if (direct)
		writer->direct_debt += bytes;
	else
		writer->debt += bytes;

	if (max(writer->debt, writer->direct_debt) >= READ_ONCE(drive->pace.step) &&
	    !READ_ONCE(writer->queued))
		queue_pause(drive, writer);
}

/* No drive is paced and the hooks are detached, so no more task work gets queued. */
void fastdrain_pause_exit(void)
{
	wait_var_event(&nr_queued, !atomic_read(&nr_queued));
	/* The last task may have been preempted between its decrement and its return. */
	synchronize_rcu_tasks();
}
