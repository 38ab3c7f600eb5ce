/* SPDX-License-Identifier: GPL-2.0 */
/* Counts commits, whether a sync or a durable write makes them, and reports the slow ones. */
#ifndef FASTDRAIN_BPF_COMMITS_H
#define FASTDRAIN_BPF_COMMITS_H

#include "maps.h"

/* Set by the daemon. */
__u64 slow_commit_ns = -1;

struct commit {
	__u64 began;
	__u64 inode;
	struct identity who; /* that waits for it; the current thread if this has no tid */
	__u32 drive;
};

static __always_inline bool is_commit_size(__u32 drive, __u64 bytes)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	return record && bytes <= (record->largest_commit ?: FASTDRAIN_FLOOD_PER_SYNC);
}

static __always_inline void begin_commit(const struct commit *commit)
{
	__u32 drive = commit->drive;
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	if (record)
		record->commit_pending_ns = commit->began;
}

static __always_inline void end_commit(struct commit *commit, __u64 now)
{
	__u64 took = now - commit->began, bucket = fastdrain_bucket_of(took / 1000);
	__u32 drive = commit->drive;
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);
	struct fastdrain_slow_commit *slow;

	asm volatile("" : "+r"(bucket));
	if (!record || bucket >= FASTDRAIN_BUCKETS)
		return;
	if (record->commit_pending_ns == commit->began)
		record->commit_pending_ns = 0;
	__sync_fetch_and_add(&record->commits[bucket], 1);
	__sync_fetch_and_add(&record->commit_ns, took);

	slow = took >= slow_commit_ns ? bpf_ringbuf_reserve(&slow_commits, sizeof(*slow), 0) : NULL;
	if (!slow)
		return;
	if (!commit->who.tid)
		identify_current(&commit->who);
	slow->began_ns = commit->began;
	slow->ended_ns = now;
	slow->cgroup = commit->who.cgroup;
	slow->inode = commit->inode;
	slow->drive = drive;
	slow->pid = commit->who.pid;
	slow->uid = commit->who.uid;
	__builtin_memcpy(slow->name, commit->who.name, sizeof(slow->name));
	/* The next census collects it. */
	bpf_ringbuf_submit(slow, BPF_RB_NO_WAKEUP);
}

/*
 * A direct write with O_DSYNC is a commit by itself. Its list of pages names it until it completes,
 * since the clones that a volume makes share that. A layer that copies the data, as dm-crypt does,
 * leaves an entry behind, which the first page then tells from a later bio with the same list.
 */
struct write_key {
	__u64 pages;
	__u64 first_page;
};

DEFINE_MAP(durable_writes, LRU_HASH, 4096, struct write_key, struct commit, 0);

static __always_inline struct write_key key_of_write(struct bio *bio)
{
	struct bio_vec *pages = BPF_CORE_READ(bio, bi_io_vec);

	return (struct write_key){(__u64)pages, (__u64)BPF_CORE_READ(pages, bv_page)};
}

static __always_inline void begin_durable_write(struct bio *bio, __u32 drive, __u64 inode)
{
	struct commit commit = {};
	struct write_key key;

	if (!is_commit_size(drive, bio->bi_iter.bi_size))
		return;
	commit.began = bpf_ktime_get_ns();
	commit.inode = inode;
	commit.drive = drive;
	identify_current(&commit.who);
	key = key_of_write(bio);
	bpf_map_update_elem(&durable_writes, &key, &commit, BPF_ANY);
}

/* For any direct write, since the kernel strips FUA for a drive without a volatile cache. */
static __always_inline void end_direct_write(struct bio *bio, __u64 now)
{
	struct write_key key = key_of_write(bio);
	struct commit *commit = bpf_map_lookup_elem(&durable_writes, &key);

	if (!commit)
		return;
	count_latency(commit->drive, commit->who.cgroup, FASTDRAIN_LATENCY_FSYNC,
		      now - commit->began, 1);
	end_commit(commit, now);
	bpf_map_delete_elem(&durable_writes, &key);
}

#endif
