/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shared between the module's files.
 *
 * Lock order: control_lock, then sources_lock, drive->lock or events_lock. The three spinlocks
 * are leaves, and are taken with interrupts off because the dirtying tracepoint fires under the
 * mapping's xarray lock.
 */
#ifndef FASTDRAIN_H
#define FASTDRAIN_H

#undef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/backing-dev.h>
#include <linux/hrtimer.h>
#include <linux/seq_file.h>
#include <linux/workqueue.h>
#include <linux/writeback.h>

#include <fastdrain/module_abi.h>

#include "compat.h"

/* More threads than this, all writing to one drive in the same second, go unmetered. */
#define WRITER_SLOT_BITS 8

/* A thread that writes to a paced drive. Only that thread touches the debts. */
struct writer {
	pid_t pid;
	bool queued;		  /* @work is queued or running, so the slot must not be reused */
	unsigned long charged_at; /* jiffies */
	u64 debt;		  /* bytes dirtied beyond the allowance since the last pause */
	u64 direct_debt;	  /* the same for O_DIRECT */
	u64 tag;		  /* position in the fair queue, in bytes */
	struct callback_head work;
	struct drive *drive;
};

/*
 * What the controller paces as one unit. Allocated on first use and kept until unload, which
 * spares timers, task work and tracepoints any reference counting.
 */
struct drive {
	u32 id;
	spinlock_t lock; /* protects the next three groups of members */

	struct fastdrain_pace pace;

	struct list_head paused; /* struct pause, by ascending tag */
	u64 served_tag;
	u64 trickle; /* bytes that writers may add while the backlog is over its limit */
	u64 drained, largest_step, pauses, paused_ns;

	bool draining; /* @step is queued or running, or @timer is armed */

	/* Dirty bytes that the drain cannot write. An estimate, so it needs no lock.
	 */
	atomic64_t declined;
	atomic64_t bursts;
	struct hrtimer timer;
	struct work_struct step;
	s64 ahead; /* bytes written ahead of the rate; only @step uses this and the next two */
	ktime_t ahead_at;
	ktime_t last_step;

	struct writer writers[1 << WRITER_SLOT_BITS];
};

/* One backing_dev_info: the page cache of a disk, a device-mapper volume or a btrfs. */
struct source {
	struct list_head node; /* in fastdrain_sources, under RCU */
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

extern struct list_head fastdrain_sources;
extern struct workqueue_struct *fastdrain_wq;

#define for_each_source(source) list_for_each_entry_rcu(source, &fastdrain_sources, node)
#define for_each_wb(wb, source) list_for_each_entry_rcu(wb, &(source)->bdi->wb_list, bdi_node)

/* control.c */
int fastdrain_control_init(void);
void fastdrain_control_exit(void);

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
bool fastdrain_flusher_running(struct drive *drive);
void fastdrain_sources_show(struct seq_file *out);
void fastdrain_sources_exit(void);

/* drain.c */
struct drive *fastdrain_drive_create(u32 id);
void fastdrain_drive_destroy(struct drive *drive);
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace);
void fastdrain_start_drain(struct drive *drive);
u64 fastdrain_backlog(struct drive *drive, struct page_counts counts);

/* pause.c */
void fastdrain_charge(struct drive *drive, u64 bytes, bool direct);
u64 fastdrain_release_direct(struct drive *drive);
void fastdrain_release_buffered(struct drive *drive, u64 backlog, u64 drained);
void fastdrain_release_all(struct drive *drive);
u32 fastdrain_paused_writers(struct drive *drive);
void fastdrain_pause_exit(void);

/* ratios.c; the caller holds control_lock */
int fastdrain_ratios_set(const struct fastdrain_ratios *ratios);
bool fastdrain_ratios_overridden(void);
void fastdrain_ratios_restore(void);
void fastdrain_ratios_close(void);

/* hooks.c */
int fastdrain_hooks_init(void);
void fastdrain_hooks_exit(void);
int fastdrain_hook_writers(bool on);

#endif
