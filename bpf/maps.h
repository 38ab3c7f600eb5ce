/* SPDX-License-Identifier: GPL-2.0 */
/* The maps, and the look-ups that all programs share. */
#ifndef FASTDRAIN_BPF_MAPS_H
#define FASTDRAIN_BPF_MAPS_H

#include "compat.h"

#include <fastdrain/bpf_records.h>

struct bdi_name {
	char text[FASTDRAIN_BDI_NAME];
};

/* Filled by the daemon. A multipath NVMe path has no device number, but it has a diskseq. */
DEFINE_MAP(drive_of_queue, HASH, 1024, __u64, __u32, 0);
DEFINE_MAP(drive_of_bdi, HASH, 1024, struct bdi_name, __u32, 0);

/* Read by the daemon. */
DEFINE_MAP(drives, ARRAY, FASTDRAIN_BPF_DRIVES, __u32, struct fastdrain_drive_record,
	   BPF_F_MMAPABLE);
DEFINE_MAP(cgroups, LRU_HASH, 1024, struct fastdrain_cgroup_key, struct fastdrain_usage, 0);
DEFINE_MAP(threads, LRU_HASH, 4096, struct fastdrain_thread_key, struct fastdrain_thread_record, 0);

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 65536); /* a whole number of pages, of any size */
} doorbell SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 65536);
} slow_commits SEC(".maps");

/* Too large for the stack. */
static const struct fastdrain_usage no_usage;

/* The daemon raises it after each change to drive_of_bdi. */
__u32 bdi_generation = 1;

/*
 * Copying and hashing a name costs more than all else that a program does, so the latest answers
 * are kept. Each is one word, which CPUs cannot tear: the bdi's id, the generation, and the drive.
 */
#define KNOWN_BDIS 256
#define NO_DRIVE 0xff
__u64 known_bdis[KNOWN_BDIS];

/* @id is bdi->id. Returns NO_DRIVE if it is not watched. */
static __always_inline __u32 find_drive_by_id(struct backing_dev_info *bdi, __u64 id)
{
	__u64 question = id << 32 | (bdi_generation << 8), index = id % KNOWN_BDIS, known;
	struct bdi_name name = {};
	__u32 *drive;

	known = known_bdis[index];
	if ((known & ~(__u64)NO_DRIVE) == question)
		return known & NO_DRIVE;
	bpf_core_read_str(name.text, sizeof(name.text), &bdi->dev_name);
	drive = bpf_map_lookup_elem(&drive_of_bdi, &name);
	known = drive ? *drive & NO_DRIVE : NO_DRIVE;
	known_bdis[index] = question | known;
	return known;
}

static __always_inline __u32 find_drive(struct backing_dev_info *bdi)
{
	return find_drive_by_id(bdi, BPF_CORE_READ(bdi, id));
}

static __always_inline void *find_or_add(void *map, const void *key, const void *initial)
{
	void *value = bpf_map_lookup_elem(map, key);

	if (value)
		return value;
	bpf_map_update_elem(map, key, initial, BPF_NOEXIST);
	return bpf_map_lookup_elem(map, key);
}

static __always_inline struct fastdrain_usage *drive_usage(__u32 drive)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	return record ? &record->usage : NULL;
}

/* Cgroup 0 is work on nobody's behalf, such as a cache flush. */
static __always_inline struct fastdrain_usage *cgroup_usage(__u32 drive, __u64 cgroup)
{
	struct fastdrain_cgroup_key key = {.cgroup = cgroup, .drive = drive};

	return cgroup ? find_or_add(&cgroups, &key, &no_usage) : NULL;
}

/* Adds to one counter of struct fastdrain_usage, for the drive and for the cgroup. */
#define count_usage(drive, cgroup, counter, amount)                                                \
	do {                                                                                       \
		struct fastdrain_usage *usage = drive_usage(drive);                                \
		if (usage)                                                                         \
			__sync_fetch_and_add(&usage->counter, amount);                             \
		usage = cgroup_usage(drive, cgroup);                                               \
		if (usage)                                                                         \
			__sync_fetch_and_add(&usage->counter, amount);                             \
	} while (0)

static __always_inline void count_latency(__u32 drive, __u64 cgroup, __u64 kind, __u64 ns,
					  __u32 count)
{
	__u64 bucket = fastdrain_bucket_of(ns / 1000);

	/* Keeps the compiler from dropping bounds that the verifier has to see. */
	asm volatile("" : "+r"(bucket), "+r"(kind));
	if (bucket < FASTDRAIN_BUCKETS && kind < FASTDRAIN_LATENCY_KINDS)
		count_usage(drive, cgroup, latency[kind][bucket], count);
}

/* What a set-user-ID program does is not its caller's to see. */
static __always_inline __u32 current_user(void)
{
	const struct cred *cred = bpf_get_current_task_btf()->cred;

	return cred->uid.val == cred->euid.val ? cred->uid.val : 0;
}

/* Whose I/O it is. */
struct identity {
	__u64 cgroup;
	__u32 tid;
	__u32 pid;
	__u32 uid;
	char name[16];
};

static __always_inline void identify_current(struct identity *who)
{
	__u64 id = bpf_get_current_pid_tgid();

	who->cgroup = bpf_get_current_cgroup_id();
	who->tid = id;
	who->pid = id >> 32;
	who->uid = current_user();
	bpf_get_current_comm(who->name, sizeof(who->name));
}

static __always_inline bool in_kernel_thread(void)
{
	return bpf_get_current_task_btf()->flags & PF_KTHREAD;
}

/* Whether a kernel thread that writes a file does so as a server. A loop device uses workers. */
static __always_inline bool in_kernel_server(void)
{
	return (bpf_get_current_task_btf()->flags & (PF_KTHREAD | PF_WQ_WORKER)) == PF_KTHREAD;
}

/* A record that is new has no pid. */
static __always_inline struct fastdrain_thread_record *find_thread(__u32 drive, __u32 tid)
{
	struct fastdrain_thread_key key = {.tid = tid, .drive = drive};
	struct fastdrain_thread_record fresh = {};

	return find_or_add(&threads, &key, &fresh);
}

static __always_inline void name_thread(struct fastdrain_thread_record *thread,
					const struct identity *who)
{
	thread->pid = who->pid;
	thread->uid = who->uid;
	thread->cgroup = who->cgroup;
	__builtin_memcpy(thread->name, who->name, sizeof(thread->name));
}

/* NULL for kernel threads: they work for others, and neither wait nor flood themselves. */
static __always_inline struct fastdrain_thread_record *current_thread(__u32 drive)
{
	struct fastdrain_thread_record *thread;
	struct identity who;

	thread = in_kernel_thread() ? NULL : find_thread(drive, bpf_get_current_pid_tgid());
	if (thread && !thread->pid) {
		identify_current(&who);
		name_thread(thread, &who);
	}
	return thread;
}

#endif
