/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The interface between fastdrain.ko and its controller; docs/developing/module.md describes it.
 *
 * Structures keep their size and layout for ever. Reserved fields must be zero, so that a later
 * release can give them a meaning.
 */
#ifndef FASTDRAIN_MODULE_ABI_H
#define FASTDRAIN_MODULE_ABI_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define FASTDRAIN_CONTROL_PATH "/proc/fastdrain/control"
#define FASTDRAIN_ABI_VERSION 1

#define FASTDRAIN_MAX_DRIVES 64
#define FASTDRAIN_MAX_EXEMPT 64
/* Added to an exempt thread's id: it floods, so it is metered all the same, but goes first. */
#define FASTDRAIN_ONLY_AWAITED (1U << 30)
#define FASTDRAIN_MIN_HEARTBEAT_MS 100
#define FASTDRAIN_MAX_HEARTBEAT_MS 60000
#define FASTDRAIN_MAX_HAND_OVER_MS 60000
#define FASTDRAIN_MIN_RATE (64ULL << 10)
#define FASTDRAIN_MAX_RATE (1ULL << 40)
#define FASTDRAIN_MIN_STEP (4U << 10)
#define FASTDRAIN_MAX_STEP (64U << 20)
/* The largest request that counts as small. */
#define FASTDRAIN_SMALL_REQUEST (32U << 10)
#define FASTDRAIN_MAX_BURST_US 100000
#define FASTDRAIN_MAX_GAP_PERCENT 400

/* The module can pace on this kernel. */
#define FASTDRAIN_FEATURE_PAUSE 1U
/* It meters the kernel's own writeback. Without this, it keeps the backlog small instead. */
#define FASTDRAIN_FEATURE_GATE 2U
/* It knows FASTDRAIN_PACE_SKIP_WBT. */
#define FASTDRAIN_FEATURE_SKIP_WBT 4U
/* It knows FASTDRAIN_HAND_OVER. */
#define FASTDRAIN_FEATURE_HAND_OVER 8U
/* It knows FASTDRAIN_LIMITS and FASTDRAIN_READ_STATS. */
#define FASTDRAIN_FEATURE_LIMITS 16U
/* It knows small_read_window and FASTDRAIN_SMALL_READ_STATS. */
#define FASTDRAIN_FEATURE_SMALL_READS 32U

struct fastdrain_hello {
  __u32 version;      /* in: the controller's version; out: the module's */
  __u32 heartbeat_ms; /* in: everything is undone after this long without a heartbeat */
  __s32 eventfd;      /* in: signalled when there are events to read; -1 for none */
  __u32 features;     /* out: FASTDRAIN_FEATURE_* */
};

/* The administrator changed the dirty limits; the module leaves them alone from then on. */
#define FASTDRAIN_STATE_RATIOS_OVERRIDDEN 1U
/* The previous heartbeat was too long ago, and pacing and ratios were undone. */
#define FASTDRAIN_STATE_EXPIRED 2U
/* The module's hooks cannot be attached at present, so FASTDRAIN_PACE has no effect. */
#define FASTDRAIN_STATE_UNHOOKED 4U

struct fastdrain_heartbeat {
  __u32 state; /* out: FASTDRAIN_STATE_* */
  __u32 reserved;
};

/* Counts the page cache behind a descriptor as part of a drive. A drive may have several. */
struct fastdrain_watch {
  __u32 drive; /* chosen by the controller, below FASTDRAIN_MAX_DRIVES */
  __s32 fd;    /* a block device, or any file or directory of a file system */
};

/* Held pieces pass the kernel's writeback throttle, as O_DIRECT writes do. */
#define FASTDRAIN_PACE_SKIP_WBT 1U

struct fastdrain_pace {
  __u32 drive;
  __u32 step;      /* bytes written at a time */
  __u64 rate;      /* bytes a second; 0 ends pacing */
  __u64 backlog;   /* without FEATURE_GATE: dirty bytes above which bulk writers pause */
  __u64 window;    /* metered bytes in flight above which the next piece waits */
  __u64 allowance; /* without FEATURE_GATE: bytes a second that do not make a thread bulk */
  union {
    __u64 reserved[2]; /* as the first release names it */
    struct {
      __u32 zero[3];
      __u32 flags; /* FASTDRAIN_PACE_* */
    };
  };
  __u32 exempt[FASTDRAIN_MAX_EXEMPT]; /* threads that others wait for; a 0 ends the list */
};

/* A reader's turn is a whole step, however little room the window has. A disk then seeks less. */
#define FASTDRAIN_LIMITS_WHOLE_TURNS 1U

/* For reads and discards. They bind only while the drive is paced, and end with the next HELLO. */
struct fastdrain_limits {
  __u32 drive;
  __u32 read_step;           /* bytes read at a time; 0 lets large reads pass */
  __u64 read_window;         /* bytes of large reads in flight above which the next piece waits */
  __u32 discard_burst_us;    /* how long discards may keep the drive busy; 0 lets them all pass */
  __u32 discard_gap_percent; /* of that time, for which they then leave it to others */
  __u32 flags;               /* FASTDRAIN_LIMITS_* */
  union {
    __u32 reserved[3]; /* as earlier releases name it */
    struct {
      __u32 small_read_window; /* like read_window, for small reads; 0 lets them pass */
      __u32 zero[2];
    };
  };
};

/* Of the reads that went through one of the two windows. All of these only grow. */
struct fastdrain_read_stats {
  __u32 drive;  /* in */
  __u32 waits;  /* times that a piece had waited for room */
  __u64 pieces; /* sent */
  __u64 bytes;  /* completed */
  __u64 reserved[2];
};

/* Percentages, as in /proc/sys/vm. Both 0: back to the administrator's settings. */
struct fastdrain_ratios {
  __u32 dirty_ratio;
  __u32 background_ratio;
};

struct fastdrain_stats {
  __u32 drive;          /* in */
  __u32 paused_writers; /* now */
  __u64 dirty;          /* bytes, now */
  __u64 writeback;      /* bytes, now */
  __u64 largest_step;   /* bytes metered in one piece, since the previous FASTDRAIN_STATS */
  __u64 drained;        /* bytes metered so far; this and the rest only grow */
  __u64 pauses;
  __u64 paused_ns;
  __u64 bursts;
  __u64 passed; /* bytes that were charged to the rate but left at once; not in `drained` */
  __u64 held;   /* bytes that wait for the meter, now */
  union {
    __u64 reserved[1]; /* as earlier releases name it */
    struct {
      __u32 overdue; /* times that data had been held too long, and left unmetered */
      __u32 escapes; /* times that held data had made no progress for a second, and was let go */
    };
  };
};

enum fastdrain_event_type {
  FASTDRAIN_EVENT_BURST_BEGIN = 1, /* the kernel's flusher started on this drive */
  FASTDRAIN_EVENT_BURST_END = 2,
  FASTDRAIN_EVENT_DRAIN_BEGIN = 3, /* the metered drain started after a rest */
  FASTDRAIN_EVENT_READS_BEGIN = 4, /* after a rest, reads entered a window, or waited for it */
};

enum fastdrain_burst_reason {
  FASTDRAIN_BURST_OTHER = 0,      /* memory reclaim, or a file system short of space */
  FASTDRAIN_BURST_BACKGROUND = 1, /* above dirty_background_ratio */
  FASTDRAIN_BURST_PERIODIC = 2,   /* older than dirty_expire_centisecs */
  FASTDRAIN_BURST_SYNC = 3,
};

/* What read() on the control file returns. Skip types that you do not know. */
struct fastdrain_event {
  __u32 type;
  __u32 drive;
  __u32 reason;
  __u32 lost; /* events dropped before this one because nobody read them */
  __u64 dirty_pages;
  __u64 time_ns; /* CLOCK_MONOTONIC */
};

#define FASTDRAIN_IOCTL_TYPE 0xFD
#define FASTDRAIN_HELLO _IOWR(FASTDRAIN_IOCTL_TYPE, 0x40, struct fastdrain_hello)
#define FASTDRAIN_HEARTBEAT _IOR(FASTDRAIN_IOCTL_TYPE, 0x41, struct fastdrain_heartbeat)
#define FASTDRAIN_WATCH _IOW(FASTDRAIN_IOCTL_TYPE, 0x42, struct fastdrain_watch)
#define FASTDRAIN_FORGET _IOW(FASTDRAIN_IOCTL_TYPE, 0x43, __u32)
#define FASTDRAIN_PACE _IOW(FASTDRAIN_IOCTL_TYPE, 0x44, struct fastdrain_pace)
#define FASTDRAIN_RATIOS _IOW(FASTDRAIN_IOCTL_TYPE, 0x45, struct fastdrain_ratios)
#define FASTDRAIN_STATS _IOWR(FASTDRAIN_IOCTL_TYPE, 0x46, struct fastdrain_stats)
/* Takes the milliseconds for which the drives keep their pace once this descriptor is closed. */
#define FASTDRAIN_HAND_OVER _IOW(FASTDRAIN_IOCTL_TYPE, 0x47, __u32)
#define FASTDRAIN_LIMITS _IOW(FASTDRAIN_IOCTL_TYPE, 0x48, struct fastdrain_limits)
#define FASTDRAIN_READ_STATS _IOWR(FASTDRAIN_IOCTL_TYPE, 0x49, struct fastdrain_read_stats)
#define FASTDRAIN_SMALL_READ_STATS _IOWR(FASTDRAIN_IOCTL_TYPE, 0x4a, struct fastdrain_read_stats)

#endif
