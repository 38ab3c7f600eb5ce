/* SPDX-License-Identifier: GPL-2.0 */
/* What the BPF programs keep in their maps. They are built into the daemon that reads them. */
#ifndef FASTDRAIN_BPF_RECORDS_H
#define FASTDRAIN_BPF_RECORDS_H

#include <linux/types.h>

#define FASTDRAIN_BPF_DRIVES 64
#define FASTDRAIN_BDI_NAME 32
#define FASTDRAIN_FLUSH_RING 32
#define FASTDRAIN_REASONS 8
/* A sync from this offset on is the daemon's own probe, and nobody's wait. */
#define FASTDRAIN_PROBE_OFFSET (1LL << 62)
/* A thread that syncs more often than this limits its own backlog to a few milliseconds. */
#define FASTDRAIN_FLOOD_PER_SYNC (1 << 20)
/* A thread id from this on, which no real thread has, stands for a file that nfsd writes. */
#define FASTDRAIN_SERVED_FILE (1 << 30)
/* Read-ahead grows to 128 KiB for a stream, whose reader wants throughput and not latency. */
#define FASTDRAIN_STREAMING_READ (96 << 10)
/* Microseconds, eight buckets to each power of two: within 12.5 %, up to 67 s. */
#define FASTDRAIN_BUCKETS 192
/* A period is the monotonic clock's nanoseconds, shifted by this: 34 ms. The latest 4 s are kept.
 */
#define FASTDRAIN_PERIOD_SHIFT 25
#define FASTDRAIN_PERIODS 128

enum fastdrain_latency_kind {
  FASTDRAIN_LATENCY_READ,
  FASTDRAIN_LATENCY_WRITE,
  FASTDRAIN_LATENCY_FLUSH,
  FASTDRAIN_LATENCY_FSYNC,
  FASTDRAIN_LATENCY_KINDS,
};

static inline __u32 fastdrain_bucket_of(__u64 microseconds) {
  __u32 octave = 0;

  for (; octave < FASTDRAIN_BUCKETS / 8 - 2 && microseconds >= 16; octave++) microseconds >>= 1;
  return microseconds >= 16 ? FASTDRAIN_BUCKETS - 1 : octave * 8 + (__u32)microseconds;
}

/* The least latency that falls into a bucket. */
static inline __u64 fastdrain_bucket_start(__u32 bucket) {
  return bucket < 16 ? bucket : (__u64)(8 + bucket % 8) << (bucket / 8 - 1);
}

/* What the daemon can ask to be woken for. */
enum fastdrain_alarm {
  FASTDRAIN_ALARM_FLOOD = 1, /* a thread has written enough to count as bulk */
  FASTDRAIN_ALARM_SYNC = 2,  /* one that has not begins a sync */
  FASTDRAIN_ALARM_READ = 4,  /* or a small read */
  /* As the first, but once for each sync of a thread, so that a running flood does not ring it. */
  FASTDRAIN_ALARM_NEW_FLOOD = 8,
  FASTDRAIN_ALARM_READ_FLOOD = 16, /* a thread has read 512 KiB, in large requests */
};

/* Counters that only grow; kept for each drive, and for each cgroup on it. */
struct fastdrain_usage {
  __u32 latency[FASTDRAIN_LATENCY_KINDS][FASTDRAIN_BUCKETS];
  __u64 dirtied;                       /* bytes */
  __u64 writebacks[FASTDRAIN_REASONS]; /* passes of the flusher, by the kernel's enum wb_reason */
};

struct fastdrain_flush {
  __u64 issued_ns;
  __u64 done_ns;
  __u64 written_before; /* the drive's `written` when the flush was issued */
  __u64 plain_writes_before;
};

enum fastdrain_traffic {
  FASTDRAIN_READS,
  FASTDRAIN_WRITES,
  FASTDRAIN_DISCARDS, /* and Write Zeroes */
  FASTDRAIN_FLUSHES,
  FASTDRAIN_TRAFFIC_KINDS,
};

/* The requests of one kind that a drive completed in one period. CPUs may lose each other's. */
struct fastdrain_work {
  __u32 requests;
  __u32 kib;
  __u32 busy_us;   /* time with one of them in the drive, which may go back before the period */
  __u32 oldest_us; /* the longest that one took, the kernel's queue included */
};

struct fastdrain_period {
  __u64 number;
  struct fastdrain_work work[FASTDRAIN_TRAFFIC_KINDS];
};

struct fastdrain_drive_record {
  __u64 written;      /* bytes that the drive has acknowledged */
  __u64 plain_writes; /* completed writes without FUA, and the sum of their latencies */
  __u64 plain_write_ns;
  __u64 stream_sector;    /* where the latest background write ends */
  __u64 alarms;           /* set by the daemon; each is cleared as it rings */
  __u64 flush_pending_ns; /* when a flush that is still running was issued, or 0 */
  __u64 flushes;          /* the latest is recent[(flushes - 1) % FASTDRAIN_FLUSH_RING] */
  struct fastdrain_flush recent[FASTDRAIN_FLUSH_RING];
  struct fastdrain_usage usage;
  /* A commit is a sync by a thread that has written little since its last. */
  __u64 largest_commit; /* bytes; set by the daemon, or 0 for FASTDRAIN_FLOOD_PER_SYNC */
  __u32 commits[FASTDRAIN_BUCKETS];
  __u64 commit_ns;
  __u64 commit_pending_ns; /* when the latest commit began, or 0 once that has ended */
  __u64 read;              /* bytes, like `written`; small reads are sampled */
  __u64 completed_ns[FASTDRAIN_TRAFFIC_KINDS];        /* the latest of each kind */
  struct fastdrain_period periods[FASTDRAIN_PERIODS]; /* by their number, modulo the size */
};

/* One cgroup's commits on all drives, since the daemon last collected them. */
struct fastdrain_commit_times {
  __u32 octaves[FASTDRAIN_BUCKETS / 8]; /* eight buckets each */
  __u64 ns;
};

enum fastdrain_route {
  FASTDRAIN_OWN_CALL,  /* a read, a write with O_DIRECT, or a discard */
  FASTDRAIN_WRITEBACK, /* of a file; the process is its latest writer, or 0 if that is unknown */
  FASTDRAIN_SWAP,      /* for no process */
};

struct fastdrain_sender_key {
  __u32 period; /* the low bits of its number */
  __u32 pid;    /* or the low bits of the cgroup's id, if no process is known */
  __u16 drive;
  __u8 traffic;
  __u8 route;
};

/* What one process sent to a drive or a volume in one period. Small requests are sampled. */
struct fastdrain_sender {
  __u64 cgroup;
  __u64 bytes;
  __u32 requests;
  __u32 pid;
  __u32 uid;
  __u32 held; /* the module held some of it, so it may have reached the drive a second later */
  char name[16];
};

/* A commit or a small read that took as long as the daemon's threshold, or longer. */
struct fastdrain_slow_commit {
  __u64 began_ns;
  __u64 ended_ns;
  __u64 cgroup;
  __u64 inode;
  __u32 drive;
  __u32 pid;
  __u32 uid;
  char name[16];
  __u32 is_read;
};

struct fastdrain_cgroup_key {
  __u64 cgroup;
  __u64 drive;
};

struct fastdrain_thread_key {
  __u32 tid;
  __u32 drive;
};

/* What a thread did since the daemon last collected its record. */
struct fastdrain_thread_record {
  __u64 cgroup;
  __u64 written; /* bytes dirtied or written with O_DIRECT */
  __u64 direct;  /* the second kind */
  __u64 read;
  __u64 inode;    /* of the file that it dirtied or synced last */
  __u64 read_end; /* the sector after its last read */
  __u32 reads;
  __u32 seeks; /* reads that began elsewhere */
  __u32 syncs;
  __u32 writes; /* at least; most go unseen */
  __u32 pid;
  __u32 uid;       /* 0 if the real and the effective one differ */
  __u32 ownerless; /* it dirtied a file system that charges writeback to no cgroup */
  char name[16];
};

#endif
