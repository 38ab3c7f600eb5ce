/* SPDX-License-Identifier: GPL-2.0 */
/* The observer's programs that time syncs. */
#ifndef FASTDRAIN_BPF_SYNCS_H
#define FASTDRAIN_BPF_SYNCS_H

#include "writers.h"

/* Returns the record of the program that a kernel thread syncs @inode for, or NULL. */
static __always_inline struct fastdrain_thread_record *sync_for_writer(struct task_state *state,
								       struct inode *inode)
{
	__u64 key = (__u64)inode;
	struct file_writer *writer = bpf_map_lookup_elem(&file_writers, &key);
	struct fastdrain_thread_record *thread;

	if (!writer || writer->inode != state->sync.inode)
		return NULL;
	state->sync.who = writer->who;
	state->unsynced = writer->unsynced - writer->synced;
	writer->synced = writer->unsynced;
	writer->commits = is_commit_size(state->sync.drive, state->unsynced);
	thread = find_thread(state->sync.drive, state->sync.who.tid);
	if (thread && !thread->pid)
		name_thread(thread, &state->sync.who);
	return thread;
}

/* A checkpoint writes many files and then syncs them all, so the first sync speaks for the rest. */
static __always_inline void judge_sync(struct task_state *state)
{
	if (state->unsynced || in_kernel_thread())
		state->syncs_bulk = !is_commit_size(state->sync.drive, state->unsynced);
	state->is_commit = !state->syncs_bulk;
	if (state->is_commit)
		begin_commit(&state->sync);
}

/*
 * vfs_fsync_range() sees O_SYNC, msync(), io_uring and the real file under overlayfs. The two
 * system calls may have it inlined, and so may vfs_fsync(), which AIO calls. So they are watched as
 * well, and the outermost call counts.
 */
static __always_inline void begin_sync(struct file *file, bool by_syscall)
{
	struct task_state *state = current_state(false);
	struct fastdrain_thread_record *thread;
	struct inode *inode;
	__u32 drive;

	if (state && state->sync.began && !by_syscall)
		return;
	inode = BPF_CORE_READ(file, f_mapping, host);
	drive = find_drive(bdi_of(inode));
	if (drive == NO_DRIVE)
		return;
	state = state ?: current_state(true);
	if (!state)
		return;
	state->sync.began = bpf_ktime_get_ns();
	state->sync.drive = drive;
	state->by_syscall = by_syscall;
	state->sync.inode = BPF_CORE_READ(inode, i_ino);

	count_dirtied(state, true);
	state->sync.who.tid = 0;
	thread = in_kernel_thread() ? sync_for_writer(state, inode) : current_thread(drive);
	state->is_commit = false;
	if (thread) {
		judge_sync(state);
		thread->inode = state->sync.inode;
		count_sync(drive, thread);
	}
	state->unsynced = 0;
}

static __always_inline void end_sync(bool by_syscall)
{
	struct task_state *state = current_state(false);
	__u64 now, cgroup;

	if (!state || !state->sync.began || (state->by_syscall && !by_syscall))
		return;
	now = bpf_ktime_get_ns();
	cgroup = state->sync.who.tid ? state->sync.who.cgroup : bpf_get_current_cgroup_id();
	count_latency(state->sync.drive, cgroup, FASTDRAIN_LATENCY_FSYNC, now - state->sync.began,
		      1);
	if (state->is_commit)
		end_commit(&state->sync, cgroup, now);
	state->sync.began = 0;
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
