/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shared between the module's files. They are listed below from the bottom up, and each calls only
 * those before it.
 *
 * Lock order: control_lock or hooks_lock, then one of sources_lock, drive->lock, pause_lock and
 * events_lock. The spinlocks are leaves. All but pause_lock are taken with interrupts off, since
 * timers, completions and tracepoints take them too.
 */
#ifndef FASTDRAIN_H
#define FASTDRAIN_H

#undef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/backing-dev.h>
#include <linux/bio.h>
#include <linux/hrtimer.h>
#include <linux/seq_file.h>
#include <linux/workqueue.h>
#include <linux/writeback.h>

#include <fastdrain/module_abi.h>

#include "compat.h"

/* Threads beyond this many, all sending to one drive at once, share a lane. */
#define LANE_BITS 8

/* One sender's place at the meter. Protected by drive->lock. */
struct lane {
	struct drive *drive;
	pid_t pid;
	bool gated;	       /* its thread is inside the gate, so its bios belong here */
	bool deferring;	       /* its last slice left the bios to the file system's workers */
	bool awaited;	       /* others wait for its thread's sync, so it goes first */
	u8 turns_ahead;	       /* that it has had in a row for that reason */
	unsigned long used_at; /* jiffies, as is the next */
	unsigned long calm_at; /* from then on it no longer counts as a flood */
	s64 balance;	       /* bytes that it may send; negative for a debt */
	u64 held;	       /* bytes in @bios */
	u64 in_flight;
	u64 offered; /* bytes of all its bios so far */
	struct bio_list bios;
	struct list_head turn; /* in drive->turns, or empty */
	struct work_struct work;
	wait_queue_head_t gate;
};

/*
 * What the controller paces as one unit. Allocated on first use and kept until unload, which
 * spares timers, hooks and bios any reference counting.
 */
struct drive {
	u32 id;
	spinlock_t lock; /* protects all but the atomics */

	struct fastdrain_pace pace;

	struct list_head turns; /* lanes that wait for credit, first come first served */
	struct hrtimer timer;
	s64 credit; /* bytes that the rate has earned and no lane has got */
	ktime_t credit_at;
	unsigned int lanes_in_flight;
	u64 held;

	u64 drained, passed, largest_step;
	unsigned long drained_at; /* jiffies */
	atomic_t files; /* that the flusher wrote since it last started a journal commit */
	atomic_t paused;
	atomic64_t pauses, paused_ns, bursts;

	struct lane shared; /* for data that no thread in the gate answers for */
	struct lane lanes[1 << LANE_BITS];
};

/* One backing_dev_info: the page cache of a disk, a device-mapper volume or a btrfs. */
struct source {
	struct hlist_node node; /* in the table of source.c, under RCU */
	struct backing_dev_info *bdi;
	struct drive *drive; /* NULL while only observed */
	atomic_t in_burst;
	atomic64_t bursts;
	atomic64_t burst_pages;
	struct rcu_work release;
};

struct page_counts {
	u64 dirty;
	u64 writeback;
};

extern struct workqueue_struct *fastdrain_wq;

static inline bool fastdrain_paced(const struct drive *drive)
{
	return drive && READ_ONCE(drive->pace.rate);
}

/* Brackets a writer's sleep, for the drive's statistics. */
static inline ktime_t fastdrain_pause_begins(struct drive *drive)
{
	atomic_inc(&drive->paused);
	return ktime_get();
}

static inline void fastdrain_pause_ends(struct drive *drive, ktime_t began)
{
	atomic_dec(&drive->paused);
	atomic64_inc(&drive->pauses);
	atomic64_add(ktime_sub(ktime_get(), began), &drive->paused_ns);
}

/* events.c */
void fastdrain_events_open(struct eventfd_ctx *notify);
void fastdrain_events_close(void);
void fastdrain_event(struct drive *drive, u32 type, u32 reason, u64 dirty_pages);
ssize_t fastdrain_events_read(char __user *buffer, size_t size);

/* source.c */
struct drive *fastdrain_drive_of(struct backing_dev_info *bdi);
int fastdrain_source_attach(struct backing_dev_info *bdi, struct drive *drive);
void fastdrain_sources_detach(struct drive *drive);
void fastdrain_source_observe(struct backing_dev_info *bdi);
void fastdrain_source_flushing(struct backing_dev_info *bdi, u32 reason);
struct page_counts fastdrain_count_pages(struct drive *drive);
void fastdrain_sources_show(struct seq_file *out);
void fastdrain_sources_exit(void);

/* tracepoints.c */
int fastdrain_tracepoints_init(void);
void fastdrain_tracepoints_exit(void);

/* meter.c; the caller of a function that takes or returns a lane holds drive->lock */
struct drive *fastdrain_drive_create(u32 id, work_func_t send);
void fastdrain_drive_destroy(struct drive *drive);
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace);
bool fastdrain_current_is_exempt(const struct drive *drive);
bool fastdrain_current_is_awaited(const struct drive *drive);
struct lane *fastdrain_find_lane(struct drive *drive);
struct lane *fastdrain_claim_lane(struct drive *drive);
bool fastdrain_lane_has_room(const struct lane *lane);
void fastdrain_lane_changed(struct lane *lane);

/* pieces.c */
int fastdrain_pieces_init(void);
void fastdrain_pieces_exit(void);
struct drive *fastdrain_drive_of_bio(struct bio *bio);
void fastdrain_submit_bio(struct bio *bio);
void fastdrain_send_held(struct work_struct *work);

/* pause.c */
void fastdrain_pause_watch(void);
bool fastdrain_pause_is_near(void);
int fastdrain_balance(struct address_space *mapping, unsigned int flags);

/* journal.c */
void fastdrain_journal_note_file(struct drive *drive, struct super_block *sb,
				 const struct writeback_control *wbc);

/* gate.c */
void fastdrain_gate_bind(void *do_writepages);
int fastdrain_writepages(struct address_space *mapping, struct writeback_control *wbc);

/* hooks.c */
void fastdrain_hooks_init(void);
void fastdrain_hooks_exit(void);
void fastdrain_hooks_want(bool wanted);
bool fastdrain_hooks_usable(void);

/* ratios.c; the caller holds control_lock */
int fastdrain_ratios_set(const struct fastdrain_ratios *ratios);
bool fastdrain_ratios_overridden(void);
void fastdrain_ratios_restore(void);
void fastdrain_ratios_close(void);

/* control.c */
int fastdrain_control_init(void);
void fastdrain_control_close(void);
void fastdrain_control_exit(void);

#endif
