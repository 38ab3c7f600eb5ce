// SPDX-License-Identifier: GPL-2.0
/* Puts a drive together, and takes it apart. */
#include "fastdrain.h"

#include <linux/slab.h>

/* A late piece is a gap in the stream, and reclaim waits for what is held. */
#define QUEUE_FLAGS (WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM)

static void free_drive(struct drive *drive)
{
	if (drive->send_wq)
		destroy_workqueue(drive->send_wq);
	if (drive->escape_wq)
		destroy_workqueue(drive->escape_wq);
	kvfree(drive);
}

struct drive *fastdrain_drive_create(u32 id)
{
	struct drive *drive = kvzalloc(sizeof(*drive), GFP_KERNEL);

	if (!drive)
		return NULL;
	drive->id = id;
	drive->send_wq = alloc_workqueue("fastdrain%u", QUEUE_FLAGS, WQ_MAX_ACTIVE, id);
	drive->escape_wq = alloc_workqueue("fastdrain%u-escape", QUEUE_FLAGS, WQ_MAX_ACTIVE, id);
	if (!drive->send_wq || !drive->escape_wq) {
		free_drive(drive);
		return NULL;
	}
	fastdrain_window_init(drive);
	fastdrain_meter_init(drive, fastdrain_send_held);
	fastdrain_watchdog_init(drive);
	INIT_WORK(&drive->journal_work, fastdrain_journal_commit);
	fastdrain_waiters_add_drive(drive);
	return drive;
}

static bool has_bios(struct drive *drive)
{
	enum kind kind;
	bool any;

	spin_lock_irq(&drive->lock);
	any = fastdrain_holds_any(drive);
	for (kind = 0; kind < NR_KINDS; kind++)
		any |= drive->traffic[kind].parts_in_flight;
	spin_unlock_irq(&drive->lock);
	return any;
}

/* The rate is 0 and the hooks are gone, so nothing new arrives. */
void fastdrain_drive_destroy(struct drive *drive)
{
	while (has_bios(drive))
		schedule_timeout_idle(1);
	irq_work_sync(&drive->hurry_work);
	hrtimer_cancel(&drive->timer);
	hrtimer_cancel(&drive->burst.timer);
	hrtimer_cancel(&drive->watchdog);
	flush_work(&drive->journal_work);
	free_drive(drive);
}
