// SPDX-License-Identifier: GPL-2.0
/*
 * The queue of events for the controller.
 *
 * It is woken through its own eventfd rather than poll(): a wait queue in module memory could
 * outlive rmmod in somebody's epoll set. A work item does that, because events also come from
 * tracepoints, and on PREEMPT_RT an eventfd's lock may sleep.
 */
#include "fastdrain.h"

#include <linux/kfifo.h>
#include <linux/uaccess.h>

static DEFINE_RAW_SPINLOCK(events_lock);
static DEFINE_KFIFO(events, struct fastdrain_event, 256);
static struct eventfd_ctx *listener;
static u32 lost;

static void wake_listener(struct work_struct *work)
{
	struct eventfd_ctx *notify = READ_ONCE(listener);

	if (notify)
		fastdrain_eventfd_signal(notify);
}

static DECLARE_WORK(waking, wake_listener);

/* Takes over the reference to @notify, which may be NULL. */
void fastdrain_events_open(struct eventfd_ctx *notify)
{
	struct eventfd_ctx *previous = listener;

	raw_spin_lock_irq(&events_lock);
	kfifo_reset(&events);
	lost = 0;
	WRITE_ONCE(listener, notify);
	raw_spin_unlock_irq(&events_lock);
	flush_work(&waking);
	if (previous)
		eventfd_ctx_put(previous);
}

void fastdrain_events_close(void)
{
	fastdrain_events_open(NULL);
}

/* May be called from any context. */
void fastdrain_event(struct drive *drive, u32 type, u32 reason, u64 dirty_pages)
{
	struct fastdrain_event event = {
		.type = type,
		.drive = drive->id,
		.reason = reason,
		.dirty_pages = dirty_pages,
		.time_ns = ktime_get_ns(),
	};
	unsigned long flags;

	raw_spin_lock_irqsave(&events_lock, flags);
	event.lost = lost;
	lost = kfifo_put(&events, event) ? 0 : lost + 1;
	if (listener)
		queue_work(fastdrain_wq, &waking);
	raw_spin_unlock_irqrestore(&events_lock, flags);
}

static bool take_event(struct fastdrain_event *event)
{
	bool taken;

	raw_spin_lock_irq(&events_lock);
	taken = kfifo_get(&events, event);
	raw_spin_unlock_irq(&events_lock);
	return taken;
}

/* Never blocks, and returns whole events only. */
ssize_t fastdrain_events_read(char __user *buffer, size_t size)
{
	struct fastdrain_event event;
	size_t done = 0;

	if (size < sizeof(event))
		return -EINVAL;

	while (size - done >= sizeof(event) && take_event(&event)) {
		if (copy_to_user(buffer + done, &event, sizeof(event)))
			return done ?: -EFAULT;
		done += sizeof(event);
	}
	return done ?: -EAGAIN;
}
