// SPDX-License-Identifier: GPL-2.0
/*
 * The controller's session, from open to close.
 *
 * The control file is in procfs rather than /dev because procfs can revoke an open file: removing
 * the entry releases it and fails later calls. An open character device would pin the module, and
 * rmmod has to work while the daemon runs.
 */
#include "fastdrain.h"

#include <linux/file.h>
#include <linux/nospec.h>
#include <linux/proc_fs.h>
#include <linux/uaccess.h>

static void finish_expiry(struct work_struct *work);
static void end_inheritance(struct work_struct *work);

static struct proc_dir_entry *directory;
static struct hrtimer heartbeat_timer;
static DECLARE_WORK(expiring, finish_expiry);
static DECLARE_DELAYED_WORK(inheritance, end_inheritance);

/* Protects everything below. Never held while waiting for a drive. */
static DEFINE_MUTEX(control_lock);
static struct drive *drives[FASTDRAIN_MAX_DRIVES]; /* heartbeat_missed() reads it without */
static bool opened;
static bool expired;		/* heartbeat_missed() sets it without */
static ktime_t heartbeat;	/* 0 until FASTDRAIN_HELLO */
static unsigned long hand_over; /* jiffies for which the paces outlast this controller */

#define for_each_drive(drive)                                                                      \
	for (int id = 0; id < FASTDRAIN_MAX_DRIVES; id++)                                          \
		if ((drive = smp_load_acquire(&drives[id])))

static void update_hooks(void)
{
	struct drive *drive;
	bool paced = false;

	lockdep_assert_held(&control_lock);
	for_each_drive(drive)
		paced |= READ_ONCE(drive->pace.rate);
	fastdrain_hooks_want(paced);
}

static void stop_pacing(struct drive *drive)
{
	static const struct fastdrain_pace off;

	fastdrain_set_pace(drive, &off);
}

static void undo_everything(void)
{
	struct drive *drive;

	for_each_drive(drive)
		stop_pacing(drive);
	fastdrain_ratios_restore();
	update_hooks();
}

/* Writers are released from the timer itself. The rest needs a thread, and may have to wait. */
static enum hrtimer_restart heartbeat_missed(struct hrtimer *timer)
{
	struct drive *drive;

	WRITE_ONCE(expired, true);
	for_each_drive(drive)
		stop_pacing(drive);
	queue_work(fastdrain_wq, &expiring);
	return HRTIMER_NORESTART;
}

static void finish_expiry(struct work_struct *work)
{
	pr_notice("no heartbeat from the controller; releasing writers\n");
	mutex_lock(&control_lock);
	if (expired)
		undo_everything();
	mutex_unlock(&control_lock);
}

/* Returns whether the last deadline was missed, in which case everything has been undone. */
static bool renew_heartbeat(void)
{
	bool missed;

	hrtimer_cancel(&heartbeat_timer);
	missed = expired;
	if (missed)
		undo_everything();
	expired = false;
	hrtimer_start(&heartbeat_timer, ktime_get() + heartbeat, HRTIMER_MODE_ABS);
	return missed;
}

/* Drops what the previous controller left, and the present one, if any, has not taken over. */
static void drop_inherited(void)
{
	struct drive *drive;

	for_each_drive(drive)
		if (drive->inherited)
			stop_pacing(drive);
	fastdrain_sources_detach_inherited();
	update_hooks();
}

static void end_inheritance(struct work_struct *work)
{
	mutex_lock(&control_lock);
	/* Pending again means that a later hand-over got the lock first. */
	if (!delayed_work_pending(&inheritance))
		drop_inherited();
	mutex_unlock(&control_lock);
}

union argument {
	struct fastdrain_hello hello;
	struct fastdrain_heartbeat heartbeat;
	struct fastdrain_watch watch;
	struct fastdrain_pace pace;
	struct fastdrain_limits limits;
	struct fastdrain_read_stats read_stats;
	struct fastdrain_ratios ratios;
	struct fastdrain_stats stats;
	u32 drive;
	u32 milliseconds;
};

static struct drive *find_drive(u32 id)
{
	if (id >= FASTDRAIN_MAX_DRIVES)
		return NULL;
	return drives[array_index_nospec(id, FASTDRAIN_MAX_DRIVES)];
}

static int do_hello(union argument *arg)
{
	static const struct fastdrain_limits none;
	struct fastdrain_hello *hello = &arg->hello;
	struct eventfd_ctx *notify = NULL;
	struct drive *drive;

	if (!hello->version || hello->heartbeat_ms < FASTDRAIN_MIN_HEARTBEAT_MS ||
	    hello->heartbeat_ms > FASTDRAIN_MAX_HEARTBEAT_MS)
		return -EINVAL;
	if (hello->eventfd != -1) {
		notify = eventfd_ctx_fdget(hello->eventfd);
		if (IS_ERR(notify))
			return PTR_ERR(notify);
	}
	fastdrain_events_open(notify);
	heartbeat = ms_to_ktime(hello->heartbeat_ms);
	renew_heartbeat();
	/* A controller that does not know of them would leave its predecessor's in force. */
	for_each_drive(drive)
		fastdrain_set_limits(drive, &none);
	hello->version = FASTDRAIN_ABI_VERSION;
	hello->features = FASTDRAIN_FEATURE_GATE | FASTDRAIN_FEATURE_SKIP_WBT |
			  FASTDRAIN_FEATURE_HAND_OVER | FASTDRAIN_FEATURE_LIMITS |
			  FASTDRAIN_FEATURE_SMALL_READS;
	if (fastdrain_hooks_usable())
		hello->features |= FASTDRAIN_FEATURE_PAUSE;
	return 0;
}

static int do_heartbeat(union argument *arg)
{
	if (fastdrain_ratios_overridden()) {
		fastdrain_ratios_restore();
		arg->heartbeat.state |= FASTDRAIN_STATE_RATIOS_OVERRIDDEN;
	}
	if (!fastdrain_hooks_usable())
		arg->heartbeat.state |= FASTDRAIN_STATE_UNHOOKED;
	if (renew_heartbeat())
		arg->heartbeat.state |= FASTDRAIN_STATE_EXPIRED;
	return 0;
}

static int do_watch(union argument *arg)
{
	u32 id = arg->watch.drive;
	struct file *file;
	int err;

	if (id >= FASTDRAIN_MAX_DRIVES)
		return -EINVAL;
	id = array_index_nospec(id, FASTDRAIN_MAX_DRIVES);
	if (!drives[id])
		smp_store_release(&drives[id], fastdrain_drive_create(id));
	if (!drives[id])
		return -ENOMEM;

	file = fget(arg->watch.fd);
	if (!file)
		return -EBADF;
	err = fastdrain_source_attach(inode_to_bdi(file->f_mapping->host), drives[id]);
	fput(file);
	return err;
}

static int do_forget(union argument *arg)
{
	struct drive *drive = find_drive(arg->drive);

	if (!drive)
		return -ENOENT;
	stop_pacing(drive);
	fastdrain_sources_detach(drive);
	WRITE_ONCE(drive->pooled_sb, NULL);
	WRITE_ONCE(drive->pooled_type, NULL);
	update_hooks();
	return 0;
}

static bool pace_is_valid(const struct fastdrain_pace *pace)
{
	if (memchr_inv(pace->zero, 0, sizeof(pace->zero)) ||
	    (pace->flags & ~FASTDRAIN_PACE_SKIP_WBT))
		return false;
	if (!pace->rate)
		return true;
	return pace->rate >= FASTDRAIN_MIN_RATE && pace->rate <= FASTDRAIN_MAX_RATE &&
	       pace->step >= FASTDRAIN_MIN_STEP && pace->step <= FASTDRAIN_MAX_STEP &&
	       pace->backlog >= pace->step && pace->backlog <= FASTDRAIN_MAX_RATE &&
	       pace->window >= pace->step && pace->allowance <= FASTDRAIN_MAX_RATE;
}

static int do_pace(union argument *arg)
{
	struct drive *drive = find_drive(arg->pace.drive);

	if (!drive)
		return -ENOENT;
	if (!pace_is_valid(&arg->pace))
		return -EINVAL;
	if (READ_ONCE(expired))
		return -ETIMEDOUT;

	drive->inherited = false;
	fastdrain_set_pace(drive, &arg->pace);
	update_hooks();
	return 0;
}

static bool limits_are_valid(const struct fastdrain_limits *limits)
{
	if (memchr_inv(limits->zero, 0, sizeof(limits->zero)) ||
	    (limits->flags & ~FASTDRAIN_LIMITS_WHOLE_TURNS) ||
	    limits->discard_burst_us > FASTDRAIN_MAX_BURST_US ||
	    limits->discard_gap_percent > FASTDRAIN_MAX_GAP_PERCENT)
		return false;
	if (!limits->read_step)
		return true;
	return limits->read_step >= FASTDRAIN_MIN_STEP && limits->read_step <= FASTDRAIN_MAX_STEP &&
	       limits->read_window <= FASTDRAIN_MAX_RATE;
}

static int do_limits(union argument *arg)
{
	struct drive *drive = find_drive(arg->limits.drive);

	if (!drive)
		return -ENOENT;
	if (!limits_are_valid(&arg->limits))
		return -EINVAL;
	fastdrain_set_limits(drive, &arg->limits);
	return 0;
}

static int get_read_stats(union argument *arg, enum kind kind)
{
	struct drive *drive = find_drive(arg->read_stats.drive);

	if (!drive)
		return -ENOENT;
	spin_lock_irq(&drive->lock);
	arg->read_stats = drive->traffic[kind].stats;
	spin_unlock_irq(&drive->lock);
	arg->read_stats.drive = drive->id;
	return 0;
}

static int do_read_stats(union argument *arg)
{
	return get_read_stats(arg, READS);
}

static int do_small_read_stats(union argument *arg)
{
	return get_read_stats(arg, SMALL_READS);
}

static int do_ratios(union argument *arg)
{
	return READ_ONCE(expired) ? -ETIMEDOUT : fastdrain_ratios_set(&arg->ratios);
}

static int do_stats(union argument *arg)
{
	struct drive *drive = find_drive(arg->stats.drive);
	struct page_counts counts;

	if (!drive)
		return -ENOENT;
	counts = fastdrain_count_pages(drive);
	arg->stats = (struct fastdrain_stats){
		.drive = drive->id,
		.paused_writers = atomic_read(&drive->paused),
		.dirty = counts.dirty << PAGE_SHIFT,
		.writeback = counts.writeback << PAGE_SHIFT,
		.pauses = atomic64_read(&drive->pauses),
		.paused_ns = atomic64_read(&drive->paused_ns),
		.bursts = atomic64_read(&drive->bursts),
	};
	spin_lock_irq(&drive->lock);
	arg->stats.drained = drive->drained;
	arg->stats.largest_step = drive->largest_step;
	drive->largest_step = 0;
	arg->stats.passed = drive->passed;
	arg->stats.held = drive->traffic[WRITES].held;
	arg->stats.overdue = drive->overdue;
	arg->stats.escapes = drive->escapes;
	spin_unlock_irq(&drive->lock);
	return 0;
}

static int do_hand_over(union argument *arg)
{
	if (arg->milliseconds > FASTDRAIN_MAX_HAND_OVER_MS)
		return -EINVAL;
	hand_over = msecs_to_jiffies(arg->milliseconds);
	return 0;
}

static const struct command {
	unsigned int number;
	int (*run)(union argument *arg);
} commands[] = {
	{FASTDRAIN_HELLO, do_hello},
	{FASTDRAIN_HEARTBEAT, do_heartbeat},
	{FASTDRAIN_WATCH, do_watch},
	{FASTDRAIN_FORGET, do_forget},
	{FASTDRAIN_PACE, do_pace},
	{FASTDRAIN_RATIOS, do_ratios},
	{FASTDRAIN_STATS, do_stats},
	{FASTDRAIN_HAND_OVER, do_hand_over},
	{FASTDRAIN_LIMITS, do_limits},
	{FASTDRAIN_READ_STATS, do_read_stats},
	{FASTDRAIN_SMALL_READ_STATS, do_small_read_stats},
};

static long control_ioctl(struct file *file, unsigned int number, unsigned long address)
{
	const struct command *command = commands;
	void __user *user = (void __user *)address;
	size_t size = min_t(size_t, _IOC_SIZE(number), sizeof(union argument));
	union argument arg;
	int err;

	while (command->number != number)
		if (++command == commands + ARRAY_SIZE(commands))
			return -ENOTTY;

	memset(&arg, 0, sizeof(arg));
	if ((_IOC_DIR(number) & _IOC_WRITE) && copy_from_user(&arg, user, size))
		return -EFAULT;

	mutex_lock(&control_lock);
	err = heartbeat || number == FASTDRAIN_HELLO ? command->run(&arg) : -EPROTO;
	mutex_unlock(&control_lock);

	if (!err && (_IOC_DIR(number) & _IOC_READ) && copy_to_user(user, &arg, size))
		return -EFAULT;
	return err;
}

static ssize_t control_read(struct file *file, char __user *buffer, size_t size, loff_t *pos)
{
	return fastdrain_events_read(buffer, size);
}

static int control_open(struct inode *inode, struct file *file)
{
	int err;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;

	mutex_lock(&control_lock);
	err = opened ? -EBUSY : 0;
	opened = true;
	mutex_unlock(&control_lock);
	return err ?: nonseekable_open(inode, file);
}

/* Only a controller that has asked for it leaves anything behind, and only for a while. */
static int control_release(struct inode *inode, struct file *file)
{
	struct drive *drive;

	mutex_lock(&control_lock);
	hrtimer_cancel(&heartbeat_timer);
	for_each_drive(drive)
		drive->inherited = true;
	fastdrain_sources_bequeath();
	if (hand_over && !expired)
		mod_delayed_work(fastdrain_wq, &inheritance, hand_over);
	else
		drop_inherited();
	fastdrain_ratios_restore();
	fastdrain_ratios_close();
	fastdrain_events_close();
	heartbeat = 0;
	hand_over = 0;
	expired = false;
	opened = false;
	mutex_unlock(&control_lock);
	return 0;
}

static const struct proc_ops control_ops = {
	.proc_open = control_open,
	.proc_release = control_release,
	.proc_read = control_read,
	.proc_ioctl = control_ioctl,
#ifdef CONFIG_COMPAT
	.proc_compat_ioctl = control_ioctl,
#endif
};

static int status_show(struct seq_file *out, void *unused)
{
	fastdrain_sources_show(out);
	return 0;
}

int fastdrain_control_init(void)
{
	fastdrain_timer_setup(&heartbeat_timer, heartbeat_missed);
	directory = proc_mkdir("fastdrain", NULL);
	if (directory && proc_create_single("status", 0444, directory, status_show) &&
	    proc_create("control", 0600, directory, &control_ops))
		return 0;
	proc_remove(directory);
	return -ENOMEM;
}

/* Ends all pacing for good. */
void fastdrain_control_close(void)
{
	/* Calls control_release() if the controller is still there. */
	proc_remove(directory);
	cancel_work_sync(&expiring);
	cancel_delayed_work_sync(&inheritance);
	mutex_lock(&control_lock);
	drop_inherited();
	mutex_unlock(&control_lock);
}

/* The hooks and tracepoints are gone. */
void fastdrain_control_exit(void)
{
	struct drive *drive;

	for_each_drive(drive)
		fastdrain_drive_destroy(drive);
}
