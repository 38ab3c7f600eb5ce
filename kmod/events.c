// SPDX-License-Identifier: GPL-2.0
/*
 * The queue of events for the controller.
 *
 * It is woken through its own eventfd rather than poll(): a wait queue in module memory could
 * outlive rmmod in somebody's epoll set.
 */
#include "fastdrain.h"

#include <linux/kfifo.h>
#include <linux/uaccess.h>

static DEFINE_SPINLOCK(events_lock);
static DEFINE_KFIFO(events, struct fastdrain_event, 256);
static struct eventfd_ctx *listener;
static u32 lost;

/* Takes over the reference to @notify, which may be NULL. */
void fastdrain_events_open(struct eventfd_ctx *notify)
{
	spin_lock_irq(&events_lock);
	kfifo_reset(&events);
	lost = 0;
	swap(listener, notify);
	spin_unlock_irq(&events_lock);
	if (notify)
		eventfd_ctx_put(notify);
}

void fastdrain_events_close(void)
{
	fastdrain_events_open(NULL);
}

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

	spin_lock_irqsave(&events_lock, flags);
	event.lost = lost;
	lost = kfifo_put(&events, event) ? 0 : lost + 1;
	if (listener)
		fastdrain_eventfd_signal(listener);
	spin_unlock_irqrestore(&events_lock, flags);
}

/* Never blocks, and returns whole events only. */
ssize_t fastdrain_events_read(char __user *buffer, size_t size)
{
	struct fastdrain_event event;
	size_t done = 0;

	if (size < sizeof(event))
		return -EINVAL;

	while (size - done >= sizeof(event) &&
	       kfifo_out_spinlocked(&events, &event, 1, &events_lock)) {
		if (copy_to_user(buffer + done, &event, sizeof(event)))
			return done ?: -EFAULT;
		done += sizeof(event);
	}
	return done ?: -EAGAIN;
}
