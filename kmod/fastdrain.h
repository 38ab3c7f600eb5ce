/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shared between the module's files. They are listed below from the bottom up, and each calls only
 * those before it.
 *
 * Lock order: control_lock or hooks_lock, then sources_lock, then one of the spinlocks, which are
 * leaves: drive->lock, a bucket of senders, pause_lock and events_lock. drive->lock and events_lock
 * are taken with interrupts off, since timers and completions take them too. events_lock is raw,
 * since tracepoints take it with preemption off.
 */
#ifndef FASTDRAIN_H
#define FASTDRAIN_H

#undef pr_fmt
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/backing-dev.h>
#include <linux/bio.h>
#include <linux/hrtimer.h>
#include <linux/irq_work.h>
#include <linux/seq_file.h>
#include <linux/sizes.h>
#include <linux/workqueue.h>
#include <linux/writeback.h>

#include <fastdrain/module_abi.h>

#include "compat.h"

/* Threads beyond this many, all sending to one drive at once, use their cgroup's shared lane. */
#define LANE_BITS 8
#define THREAD_LANES (1 << LANE_BITS)
/* The data of cgroups beyond this many, all in need of a shared lane at once, is not paced. */
#define SHARED_LANES 16
#define LANES (THREAD_LANES + SHARED_LANES)

/*
 * The longest that pacing makes anybody wait who may hold a lock, or cannot be killed. With the
 * interval at which it is checked, it stays well below a second.
 */
#define PATIENCE (700 * NSEC_PER_MSEC)
#define CHECK_INTERVAL (50 * NSEC_PER_MSEC)

/* A request of this size or less delays nobody much, so it never waits behind larger ones. */
#define SMALL_REQUEST FASTDRAIN_SMALL_REQUEST

/* Each kind has lanes and a window of its own. */
enum kind {
	WRITES, /* also limited by the rate */
	READS,
	SMALL_READS,
	DISCARDS, /* and Write Zeroes; they leave in bursts */
	NR_KINDS
};

#define NO_FOLIO ULONG_MAX

/* A bio that waits in a lane. */
struct held_bio {
	struct list_head node;
	struct bio *bio;
	ktime_t since;
	bool direct;
	bool awaited;	     /* another thread waits for one of its folios, so it goes first */
	const void *mapping; /* that it reads ahead in, or NULL; only ever compared */
	pgoff_t first, last;
	struct work_struct escape;
};

/* The kernel functions that are redirected. */
enum hooked {
	WRITEPAGES,
	BALANCE,
	SUBMIT_BIO,
	NR_HOOKS
};

/* What the meter does with a bio. */
enum treatment {
	CHARGE_ONLY,   /* it leaves at once, and its sender in the gate pays afterwards */
	HOLD_GATED,    /* in the lane of its sender in the gate */
	HOLD_DEFERRED, /* in its cgroup's shared lane */
	HOLD_OWN,      /* in the current thread's lane for its kind */
	HOLD_DISCARD,  /* in the drive's one lane for discards */
};

/* A stretch of time in which others have been waiting for a sender. */
struct blockage {
	ktime_t since; /* 0 if there is none */
	ktime_t seen;
	u64 drained; /* the drive's count, at @since */
};

/* First come, first served, except for those that go first; see fairness.c. */
struct line {
	struct list_head ahead, behind;
	unsigned int passes; /* times in a row that one of @ahead was served */
};

/* One cgroup's part of a drive's window for one kind. Protected by drive->lock. */
struct window_part {
	const void *cgroup; /* only ever compared */
	enum kind kind;
	unsigned int lanes;    /* that belong to it; 0 if it is free */
	u64 in_flight;	       /* bytes, with those that its lanes are admitted for */
	struct line line;      /* lanes that wait for room */
	struct line turns;     /* lanes that wait for credit */
	struct list_head turn; /* in drive->turns while there are any */
};

/* A drive's bulk traffic of one kind. */
struct traffic {
	u32 step; /* the size of a piece; 0 if this kind is not limited */
	u64 window;
	u64 held;
	unsigned int parts_in_flight;
	unsigned long sent_at, waited_at;  /* jiffies, when a piece last did so */
	struct fastdrain_read_stats stats; /* kept for reads only */
};

/* The state of a drive's discards; see bursts.c. */
struct burst {
	ktime_t length; /* these two are the controller's */
	u32 gap_percent;
	enum req_op op;
	u32 most_requests; /* in one burst; the most bytes are the traffic's step */
	u32 requests;
	u64 bytes;
	ktime_t began;
	ktime_t ended;
	ktime_t shortest;  /* which is what the drive charges for any request */
	ktime_t rested_at; /* when the gaps that are owed will have passed */
	struct hrtimer timer;
};

/* The place at the meter of one thread's data of one kind for one cgroup. Under drive->lock. */
struct lane {
	struct drive *drive;
	pid_t pid;	    /* 0 for a shared lane */
	const void *cgroup; /* only ever compared */
	enum kind kind;
	unsigned int gated; /* threads that are inside the gate for it */
	bool deferring;	    /* its last slice left the bios to the file system's workers */
	bool awaited;	    /* commits wait for its thread's sync, so it goes first */
	bool full;	    /* a piece has failed for lack of space */
	bool busy;	    /* as of @load_at */
	ktime_t load;	    /* by how much its busy time has lately exceeded its idle time */
	ktime_t load_at;
	unsigned long used_at; /* jiffies, as is the next */
	unsigned long calm_at; /* from then on it no longer counts as a flood */
	ktime_t moved_at;      /* when data last left it, or it ceased to be empty */
	ktime_t cutoff;	       /* bios that were held by then are overdue, and leave unmetered */
	s64 balance;	       /* bytes that it may send; negative for a debt */
	u64 held;	       /* bytes in @bios */
	u64 admitted;	       /* of those, what the window has let in */
	u64 in_flight;
	struct window_part *part;
	struct list_head place;	  /* in part->line, or empty */
	struct blockage blockage; /* a flusher's, which lasts from one file to the next */
	struct list_head bios;	  /* of struct held_bio, oldest first */
	struct list_head turn;	  /* in part->turns, or empty */
	struct work_struct work;
	wait_queue_head_t gate;
	const void *syncing;	/* the mapping that its sender syncs whole; only ever compared */
	const void *reads_from; /* the mapping of its latest read-ahead; likewise */
	pgoff_t wanted_folio;	/* of that mapping, by another thread; written without the lock */
};

/*
 * What the controller paces as one unit. Allocated on first use and kept until unload, which
 * spares timers, hooks and bios any reference counting.
 */
struct drive {
	u32 id;
	struct list_head node; /* in the list of waiters.c */
	spinlock_t lock;       /* protects all but the atomics */

	struct fastdrain_pace pace;
	bool inherited; /* @pace is the previous controller's; protected by control_lock */

	struct traffic traffic[NR_KINDS];
	struct burst burst;

	struct line turns; /* window parts whose lanes wait for credit */
	struct hrtimer timer;
	s64 credit; /* bytes that the rate has earned and no lane has got */
	ktime_t credit_at;
	unsigned int gated; /* threads inside the gate */

	/* Its own, so that a drive that is dead can tie up no other's rescuer thread. */
	struct workqueue_struct *send_wq, *escape_wq;
	struct hrtimer watchdog; /* runs while anything is held, or the drive rests */
	bool watched;
	ktime_t rest_until;  /* after an escape; 0 once that is over */
	u64 speed;	     /* bytes a second that left lately while more was held; 0: unknown */
	u64 drained_checked; /* @drained at the watchdog's last check */

	u64 drained, passed, largest_step;
	u32 escapes, overdue;
	bool whole_read_turns;
	atomic_t paused;
	atomic64_t pauses, paused_ns, bursts;

	/* The latest file system in the gate that has no s_bdev. Only ever compared. */
	const void *pooled_sb, *pooled_type;

	atomic_t files; /* that the flusher wrote since it last asked for a journal commit */
	const void *journal_sb;		       /* whose commit is wanted; only ever compared */
	struct file_system_type *journal_type; /* set, and its module pinned, for the work */
	struct work_struct journal_work;

	DECLARE_BITMAP(reading_ahead, LANES); /* the lanes that hold read-ahead */
	struct irq_work hurry_work;
	struct lane lanes[LANES];
	struct window_part parts[LANES];
};

#define for_each_lane(lane, drive)                                                                 \
	for (lane = (drive)->lanes; lane < (drive)->lanes + ARRAY_SIZE((drive)->lanes); lane++)

/* A thread inside the gate. It lives on that thread's stack, and only that thread changes it. */
struct sender {
	struct hlist_node node; /* in the table of bulk.c */
	struct task_struct *task;
	struct address_space *mapping;
	struct lane *lane;
	bool is_data;	 /* the mapping is a regular file's or a raw device's, so it may be held */
	bool is_flusher; /* it goes from file to file, in the background or for a sync(2) */
	bool released;	 /* pacing is over for it, and its bios pass */
	u64 offered;	 /* bytes of all its bios so far */
	/* Of the device that its last bio went to, and how far into one that bio ended. */
	unsigned int chunk, chunk_offset;
};

/* One backing_dev_info: the page cache of a disk, a device-mapper volume or a btrfs. */
struct source {
	struct hlist_node node; /* in the table of source.c, under RCU */
	struct backing_dev_info *bdi;
	struct drive *drive; /* NULL while only observed */
	bool inherited;	     /* the previous controller attached it */
	atomic_t in_burst;
	atomic64_t bursts;
	atomic64_t burst_pages;
	struct rcu_work release;
};

struct page_counts {
	u64 dirty;
	u64 writeback;
};

/* For work that never waits for a drive. */
extern struct workqueue_struct *fastdrain_wq;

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

/* suspend.c */
extern unsigned long fastdrain_suspending;
void fastdrain_suspend_syncs(bool begins);
int fastdrain_suspend_init(void);
void fastdrain_suspend_exit(void);

static inline bool fastdrain_paced(const struct drive *drive)
{
	return drive && READ_ONCE(drive->pace.rate) && !READ_ONCE(drive->rest_until) &&
	       !READ_ONCE(fastdrain_suspending);
}

static inline bool fastdrain_limited(const struct drive *drive, enum kind kind)
{
	return fastdrain_paced(drive) && READ_ONCE(drive->traffic[kind].step);
}

/* Returns NR_KINDS for what is never held. */
static inline enum kind fastdrain_kind_of(const struct bio *bio)
{
	switch (bio_op(bio)) {
	case REQ_OP_WRITE:
		return WRITES;
	case REQ_OP_READ:
		return bio->bi_iter.bi_size > SMALL_REQUEST ? READS : SMALL_READS;
	case REQ_OP_DISCARD:
	case REQ_OP_WRITE_ZEROES:
		return DISCARDS;
	default:
		return NR_KINDS;
	}
}

static inline bool fastdrain_is_read(enum kind kind)
{
	return kind == READS || kind == SMALL_READS;
}

static inline struct traffic *fastdrain_traffic_of(const struct lane *lane)
{
	return &lane->drive->traffic[lane->kind];
}

/* Whether the rate lets @lane send. */
static inline bool fastdrain_has_credit(const struct lane *lane)
{
	return lane->kind != WRITES || lane->balance > 0;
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
void fastdrain_sources_bequeath(void);
void fastdrain_sources_detach_inherited(void);
void fastdrain_source_observe(struct backing_dev_info *bdi);
void fastdrain_source_flushing(struct backing_dev_info *bdi, u32 reason);
struct page_counts fastdrain_count_pages(struct drive *drive);
void fastdrain_sources_show(struct seq_file *out);
void fastdrain_sources_exit(void);

/* tracepoints.c */
int fastdrain_tracepoints_init(void);
void fastdrain_tracepoints_exit(void);

/* fairness.c; the caller holds drive->lock */
void fastdrain_note_load(struct lane *lane);
bool fastdrain_is_sparse(const struct lane *lane);
void fastdrain_line_init(struct line *line);
bool fastdrain_line_is_empty(const struct line *line);
void fastdrain_line_join(struct line *line, struct list_head *place, const struct lane *lane);
struct list_head *fastdrain_line_take(struct line *line);

/* bursts.c; the caller holds drive->lock */
void fastdrain_burst_set(struct drive *drive, ktime_t length, u32 gap_percent);
void fastdrain_burst_expect(struct drive *drive, enum req_op op);
bool fastdrain_burst_has_room(const struct drive *drive);
void fastdrain_burst_add(struct drive *drive, unsigned int size);
void fastdrain_burst_end(struct drive *drive);

/* window.c; the caller holds drive->lock, except for the first */
void fastdrain_window_init(struct drive *drive);
void fastdrain_window_join(struct lane *lane);
void fastdrain_window_admit(struct lane *lane);
bool fastdrain_window_is_open(const struct lane *lane);
bool fastdrain_window_has_reserve(const struct lane *lane);
void fastdrain_window_enter(struct lane *lane, unsigned int size);
void fastdrain_window_leave(struct lane *lane, unsigned int size);

/* lanes.c; the caller holds drive->lock */
struct lane *fastdrain_claim_lane(struct drive *drive, const void *cgroup, enum kind kind);
struct lane *fastdrain_find_shared_lane(struct drive *drive, const void *cgroup, enum kind kind);
struct lane *fastdrain_claim_shared_lane(struct drive *drive, const void *cgroup, enum kind kind);
bool fastdrain_current_is_exempt(const struct drive *drive);
bool fastdrain_current_is_awaited(const struct drive *drive);

/* meter.c; the caller holds drive->lock, except for the first three */
extern atomic_t fastdrain_small_read_limits;
void fastdrain_meter_init(struct drive *drive, work_func_t send);
void fastdrain_set_pace(struct drive *drive, const struct fastdrain_pace *pace);
void fastdrain_set_limits(struct drive *drive, const struct fastdrain_limits *limits);
bool fastdrain_lane_is_overdue(const struct lane *lane);
bool fastdrain_lane_may_send(const struct lane *lane);
void fastdrain_lane_changed(struct lane *lane);
void fastdrain_lane_release(struct lane *lane, ktime_t held_by);

/* waiters.c; the caller of the first holds drive->lock */
void fastdrain_waiters_expect(struct lane *lane, struct held_bio *held);
void fastdrain_waiters_add_drive(struct drive *drive);
void fastdrain_waiters_watch(bool wanted);
void fastdrain_waiters_init(void);
void fastdrain_waiters_exit(void);

/* held.c; the caller of those that take a lane holds drive->lock */
int fastdrain_held_init(void);
void fastdrain_held_exit(void);
struct held_bio *fastdrain_held_alloc(struct bio *bio, bool direct);
void fastdrain_held_free(struct held_bio *held);
void fastdrain_held_add(struct lane *lane, struct held_bio *held);
void fastdrain_held_taken(struct lane *lane, unsigned int size);
void fastdrain_held_submit(struct bio *bio);
void fastdrain_held_escape(struct lane *lane);
bool fastdrain_holds_any(const struct drive *drive);

/* watchdog.c */
void fastdrain_watchdog_init(struct drive *drive);
void fastdrain_watchdog_start(struct drive *drive);
u64 fastdrain_bytes_in(const struct drive *drive, u64 nanoseconds);

/* chunks.c */
unsigned int fastdrain_chunk_size(struct block_device *bdev);
unsigned int fastdrain_chunk_offset(struct block_device *bdev, sector_t sector, unsigned int chunk);
unsigned int fastdrain_piece_size(const struct lane *lane, const struct bio *bio);

/* pieces.c */
int fastdrain_pieces_init(void);
void fastdrain_pieces_exit(void);
void fastdrain_meter_bio(struct drive *drive, struct lane *lane, struct bio *bio,
			 enum treatment treatment);
void fastdrain_send_held(struct work_struct *work);

/* bulk.c */
void fastdrain_bulk_init(void);
struct sender *fastdrain_current_sender(void);
void fastdrain_sender_add(struct sender *sender);
void fastdrain_sender_remove(struct sender *sender);
bool fastdrain_bio_may_be_bulk(struct bio *bio);
void fastdrain_submit_bio(struct bio *bio);

/* pause.c */
void fastdrain_pause_watch(void);
bool fastdrain_pause_is_near(void);
int fastdrain_balance(struct address_space *mapping, unsigned int flags);

/* journal.c */
void fastdrain_journal_commit(struct work_struct *work);
void fastdrain_journal_note_file(struct drive *drive, struct super_block *sb,
				 const struct writeback_control *wbc);

/* urgency.c */
bool fastdrain_is_urgent(const struct sender *sender);
bool fastdrain_blocks_too_long(const struct sender *sender, const struct writeback_control *wbc,
			       struct blockage *own);

/* gate.c */
void fastdrain_gate_bind(void *do_writepages);
int fastdrain_writepages(struct address_space *mapping, struct writeback_control *wbc);

/* resume.c */
bool fastdrain_tracks_branches(void);
bool fastdrain_may_redirect(const unsigned long *sites);
void fastdrain_resume_bind(const unsigned long *sites);
void fastdrain_resume(enum hooked hook, struct ftrace_regs *fregs);

/* hooks.c */
void fastdrain_hooks_init(void);
void fastdrain_hooks_exit(void);
void fastdrain_hooks_want(bool wanted);
bool fastdrain_hooks_usable(void);

/* drive.c */
struct drive *fastdrain_drive_create(u32 id);
void fastdrain_drive_destroy(struct drive *drive);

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
