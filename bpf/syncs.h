/* SPDX-License-Identifier: GPL-2.0 */
/* The observer's programs that time syncs, and report slow commits. */
#ifndef FASTDRAIN_BPF_SYNCS_H
#define FASTDRAIN_BPF_SYNCS_H

#include "writers.h"

/* Set by the daemon. */
__u64 slow_commit_ns = -1;

/* Returns the record of the program that a kernel thread syncs @inode for, or NULL. */
static __always_inline struct fastdrain_thread_record *sync_for_writer(struct task_state *state,
								       struct inode *inode)
{
	__u64 key = (__u64)inode;
	struct file_writer *writer = bpf_map_lookup_elem(&file_writers, &key);
	struct fastdrain_thread_record *thread;

	if (!writer || writer->inode != state->sync_inode)
		return NULL;
	state->sync_for = writer->who;
	state->unsynced = writer->unsynced - writer->synced;
	writer->synced = writer->unsynced;
	thread = find_thread(state->sync_drive, state->sync_for.tid);
	if (thread && !thread->pid)
		name_thread(thread, &state->sync_for);
	return thread;
}

/*
 * vfs_fsync_range() sees O_SYNC, msync(), io_uring and the real file under overlayfs. The two
 * system calls may have it inlined, and so may vfs_fsync(), which AIO calls. So they are watched as
 * well, and the outermost call counts.
 */
static __always_inline void begin_sync(struct file *file, bool by_syscall)
{
	struct inode *inode = BPF_CORE_READ(file, f_mapping, host);
	__u32 *drive = find_drive(bdi_of(inode));
	struct task_state *state = drive ? current_state(true) : NULL;
	struct fastdrain_thread_record *thread;

	if (!state || (state->sync_start && !by_syscall))
		return;
	state->sync_start = bpf_ktime_get_ns();
	state->sync_drive = *drive;
	state->by_syscall = by_syscall;
	state->sync_inode = BPF_CORE_READ(inode, i_ino);

	count_dirtied(state, true);
	state->sync_for.tid = 0;
	thread = in_kernel_thread() ? sync_for_writer(state, inode) : current_thread(*drive);
	state->is_commit = thread && state->unsynced <= FASTDRAIN_FLOOD_PER_SYNC;
	state->unsynced = 0;
	if (thread) {
		thread->inode = state->sync_inode;
		count_sync(*drive, thread);
	}
}

static __always_inline void count_commit(struct task_state *state, __u64 now)
{
	__u64 took = now - state->sync_start, bucket = fastdrain_bucket_of(took / 1000);
	__u32 drive = state->sync_drive;
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);
	struct fastdrain_slow_commit *slow;

	asm volatile("" : "+r"(bucket));
	if (!record || bucket >= FASTDRAIN_BUCKETS)
		return;
	__sync_fetch_and_add(&record->commits[bucket], 1);
	__sync_fetch_and_add(&record->commit_ns, took);

	slow = took >= slow_commit_ns ? bpf_ringbuf_reserve(&slow_commits, sizeof(*slow), 0) : NULL;
	if (!slow)
		return;
	if (!state->sync_for.tid)
		identify_current(&state->sync_for);
	slow->began_ns = state->sync_start;
	slow->ended_ns = now;
	slow->cgroup = state->sync_for.cgroup;
	slow->inode = state->sync_inode;
	slow->drive = drive;
	slow->pid = state->sync_for.pid;
	slow->uid = state->sync_for.uid;
	__builtin_memcpy(slow->name, state->sync_for.name, sizeof(slow->name));
	/* The next census collects it. */
	bpf_ringbuf_submit(slow, BPF_RB_NO_WAKEUP);
}

static __always_inline void end_sync(bool by_syscall)
{
	struct task_state *state = current_state(false);
	__u64 now, cgroup;

	if (!state || !state->sync_start || (state->by_syscall && !by_syscall))
		return;
	now = bpf_ktime_get_ns();
	cgroup = state->sync_for.tid ? state->sync_for.cgroup : bpf_get_current_cgroup_id();
	count_latency(state->sync_drive, cgroup, FASTDRAIN_LATENCY_FSYNC, now - state->sync_start,
		      1);
	if (state->is_commit)
		count_commit(state, now);
	state->sync_start = 0;
}

static __always_inline void begin_sync_call(void *regs)
{
	struct file *file = current_file(first_syscall_argument(regs));

	if (file)
		begin_sync(file, true);
}

SEC("fentry/vfs_fsync_range")
int BPF_PROG(range_sync_entered, struct file *file, __s64 start)
{
	if (start < FASTDRAIN_PROBE_OFFSET)
		begin_sync(file, false);
	return 0;
}

SEC("fexit/vfs_fsync_range")
int BPF_PROG(range_sync_left)
{
	end_sync(false);
	return 0;
}

SEC("fentry/vfs_fsync")
int BPF_PROG(whole_sync_entered, struct file *file)
{
	begin_sync(file, false);
	return 0;
}

SEC("fexit/vfs_fsync")
int BPF_PROG(whole_sync_left)
{
	end_sync(false);
	return 0;
}

/* The daemon names the targets of these four, which depend on the architecture. */
SEC("fentry")
int BPF_PROG(fsync_entered, void *regs)
{
	begin_sync_call(regs);
	return 0;
}

SEC("fexit")
int BPF_PROG(fsync_left)
{
	end_sync(true);
	return 0;
}

SEC("fentry")
int BPF_PROG(fdatasync_entered, void *regs)
{
	begin_sync_call(regs);
	return 0;
}

SEC("fexit")
int BPF_PROG(fdatasync_left)
{
	end_sync(true);
	return 0;
}

#endif
