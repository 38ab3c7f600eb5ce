/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Counts commits, whether a sync or a durable write makes them. Reports the slow ones, and slow
 * reads.
 */
#ifndef FASTDRAIN_BPF_COMMITS_H
#define FASTDRAIN_BPF_COMMITS_H

#include "maps.h"

/* Set by the daemon. */
__u64 slow_commit_ns = -1;
__u32 times_cgroups;

/* Read by the daemon. By the cgroup's id. */
DEFINE_MAP(commit_times, LRU_HASH, 1024, __u64, struct fastdrain_commit_times, 0);
static const struct fastdrain_commit_times no_commits;

/* A commit, or a small read. */
struct wait {
	__u64 began;
	__u64 inode;
	struct identity who; /* the current thread if this has no tid */
	__u32 drive;
};

static __always_inline bool is_commit_size(__u32 drive, __u64 bytes)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	return record && bytes <= (record->largest_commit ?: FASTDRAIN_FLOOD_PER_SYNC);
}

static __always_inline void begin_commit(const struct wait *commit)
{
	__u32 drive = commit->drive;
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	if (record)
		record->commit_pending_ns = commit->began;
}

static __always_inline void report_slow(struct wait *wait, __u64 now, bool is_read)
{
	struct fastdrain_slow_commit *slow = bpf_ringbuf_reserve(&slow_commits, sizeof(*slow), 0);

	if (!slow)
		return;
	if (!wait->who.tid)
		identify_current(&wait->who);
	slow->began_ns = wait->began;
	slow->ended_ns = now;
	slow->cgroup = wait->who.cgroup;
	slow->inode = wait->inode;
	slow->drive = wait->drive;
	slow->pid = wait->who.pid;
	slow->uid = wait->who.uid;
	slow->is_read = is_read;
	__builtin_memcpy(slow->name, wait->who.name, sizeof(slow->name));
	/* The next census collects it. */
	bpf_ringbuf_submit(slow, BPF_RB_NO_WAKEUP);
}

static __always_inline void end_commit(struct wait *commit, __u64 cgroup, __u64 now)
{
	__u64 took = now - commit->began, bucket = fastdrain_bucket_of(took / 1000);
	__u32 drive = commit->drive;
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);
	struct fastdrain_commit_times *times =
		times_cgroups ? find_or_add(&commit_times, &cgroup, &no_commits) : NULL;

	asm volatile("" : "+r"(bucket));
	if (!record || bucket >= FASTDRAIN_BUCKETS)
		return;
	if (record->commit_pending_ns == commit->began)
		record->commit_pending_ns = 0;
	__sync_fetch_and_add(&record->commits[bucket], 1);
	__sync_fetch_and_add(&record->commit_ns, took);
	if (times) {
		__sync_fetch_and_add(&times->octaves[bucket / 8], 1);
		__sync_fetch_and_add(&times->ns, took);
	}
	if (took >= slow_commit_ns)
		report_slow(commit, now, false);
}

/*
 * A bio's list of pages names it until it completes, since the clones that a volume makes share
 * that. A layer that copies the data, as dm-crypt does, leaves an entry behind, which the first
 * page then tells from a later bio with the same list.
 */
struct bio_key {
	__u64 pages;
	__u64 first_page;
};

/* A direct write with O_DSYNC is a commit by itself. */
DEFINE_MAP(durable_writes, LRU_HASH, 4096, struct bio_key, struct wait, 0);
/*
 * Small reads, and the small direct writes that come before a commit's sync. This only names the
 * thread behind one that turns out slow, so entries are left to age.
 */
DEFINE_MAP(awaited_bios, LRU_HASH, 4096, struct bio_key, struct wait, 0);

/* Longer than any commit is timed for. After this, no direct write needs to be looked up. */
#define DURABLE_WRITE_MEMORY (70 * 1000000000ULL)
__u64 durable_write_ns;

static __always_inline struct bio_key key_of_bio(struct bio *bio)
{
	struct bio_vec *pages = BPF_CORE_READ(bio, bi_io_vec);

	return (struct bio_key){(__u64)pages, (__u64)BPF_CORE_READ(pages, bv_page)};
}

static __always_inline void begin_durable_write(struct bio *bio, __u32 drive, __u64 inode)
{
	struct wait commit = {};
	struct bio_key key;

	if (!is_commit_size(drive, bio->bi_iter.bi_size))
		return;
	commit.began = bpf_ktime_get_ns();
	commit.inode = inode;
	commit.drive = drive;
	identify_current(&commit.who);
	begin_commit(&commit);
	durable_write_ns = commit.began;
	key = key_of_bio(bio);
	bpf_map_update_elem(&durable_writes, &key, &commit, BPF_ANY);
}

/* For any direct write, since the kernel strips FUA for a drive without a volatile cache. */
static __always_inline void end_direct_write(struct bio *bio, __u64 now)
{
	struct wait *commit;
	struct bio_key key;

	if (!durable_write_ns || (__s64)(now - durable_write_ns) > (__s64)DURABLE_WRITE_MEMORY)
		return;
	key = key_of_bio(bio);
	commit = bpf_map_lookup_elem(&durable_writes, &key);
	if (!commit)
		return;
	count_latency(commit->drive, commit->who.cgroup, FASTDRAIN_LATENCY_FSYNC,
		      now - commit->began, 1);
	end_commit(commit, commit->who.cgroup, now);
	bpf_map_delete_elem(&durable_writes, &key);
}

static __always_inline void begin_awaited_bio(struct bio *bio, __u32 drive, __u64 inode)
{
	struct bio_key key = key_of_bio(bio);
	struct wait wait = {};

	wait.drive = drive;
	wait.inode = inode;
	identify_current(&wait.who);
	bpf_map_update_elem(&awaited_bios, &key, &wait, BPF_ANY);
}

static __always_inline void end_awaited_bio(struct bio *bio, __u64 began, __u64 now, bool is_read)
{
	struct bio_key key;
	struct wait *wait;

	if (now - began < slow_commit_ns)
		return;
	key = key_of_bio(bio);
	wait = bpf_map_lookup_elem(&awaited_bios, &key);
	if (!wait)
		return;
	wait->began = began;
	report_slow(wait, now, is_read);
	bpf_map_delete_elem(&awaited_bios, &key);
}

#endif
