/* SPDX-License-Identifier: GPL-2.0 */
/* The observer's programs that count what each thread reads and writes. */
#ifndef FASTDRAIN_BPF_WRITERS_H
#define FASTDRAIN_BPF_WRITERS_H

#include "senders.h"

/* Where each dirtied page runs a program, it looks at one in this many. */
#define SAMPLE_PAGES 32

/* A write of one byte dirties a whole folio, and the kernel counts all of that. */
#define LARGEST_FOLIO (2 << 20)

/* Enough for the census to take a thread for bulk. */
#define FLOOD_ALARM (2 * FASTDRAIN_FLOOD_PER_SYNC)
#define READ_FLOOD_ALARM (512 << 10)

const volatile __u32 page_size = 4096;

struct task_state {
	struct wait sync; /* its beginning is 0 outside a sync */
	bool by_syscall;
	bool is_commit;
	bool syncs_bulk; /* its latest data was more than a commit's */
	__u64 unsynced;	 /* bytes since its last sync */

	bool writing; /* the next two are valid */
	__u32 write_drive;
	__u64 counted; /* how much of the kernel's count of its written bytes we have seen */
	__u64 passed;  /* and of the bytes that it passed to write() */
	__u64 calls;
	bool mapped;	       /* its latest file can be written without a call */
	bool direct;	       /* it is open with O_DIRECT */
	bool commits_by_proxy; /* a kernel thread's latest sync of that file was a commit */
	bool ownerless;	       /* its file system charges writeback to no cgroup */
};

DEFINE_MAP(tasks, TASK_STORAGE, 0, int, struct task_state, BPF_F_NO_PREALLOC);

static __always_inline struct task_state *current_state(bool create)
{
	return bpf_task_storage_get(&tasks, bpf_get_current_task_btf(), NULL,
				    create ? BPF_LOCAL_STORAGE_GET_F_CREATE : 0);
}

static __always_inline void ring(__u32 drive, __u64 alarm)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	if (record && (record->alarms & alarm)) {
		record->alarms &= ~alarm;
		bpf_ringbuf_output(&doorbell, &drive, sizeof(drive), 0);
	}
}

static __always_inline void count_written(__u32 drive, struct fastdrain_thread_record *thread,
					  __u64 bytes)
{
	thread->written += bytes;
	if (thread->written >= FLOOD_ALARM)
		ring(drive, FASTDRAIN_ALARM_FLOOD);
}

static __always_inline void count_sync(__u32 drive, struct fastdrain_thread_record *thread)
{
	thread->syncs++;
	if (thread->written <= FASTDRAIN_FLOOD_PER_SYNC)
		ring(drive, FASTDRAIN_ALARM_SYNC);
}

/*
 * Of @dirtied bytes, those that the thread really wrote. The kernel counts what write() was given
 * only as it returns, so unless @settled, one folio's worth is left for the next time.
 */
static __always_inline __s64 really_written(struct task_state *state, __s64 dirtied, bool settled)
{
	struct task_struct *task = bpf_get_current_task_btf();
	__s64 passed, calls, later;

	if (!bpf_core_field_exists(task->ioac.wchar))
		return dirtied;
	passed = task->ioac.wchar - state->passed;
	calls = task->ioac.syscw - state->calls;
	state->passed += passed;
	state->calls += calls;
	if (state->mapped || dirtied <= passed)
		return dirtied;
	later = dirtied - passed < LARGEST_FOLIO ? dirtied - passed : LARGEST_FOLIO;
	if (settled)
		later = 0;
	state->counted -= later;
	return calls && dirtied <= passed + (calls + 1) * LARGEST_FOLIO ? passed : dirtied - later;
}

/*
 * A program for each dirtied page would cost more than all the rest. So the kernel's own count for
 * the thread is read at rarer events, and what is new goes to the drive that it was last seen on.
 */
static __always_inline void count_dirtied(struct task_state *state, bool settled)
{
	__u64 total = bpf_get_current_task_btf()->ioac.write_bytes;
	__s64 bytes = total - state->counted;
	struct fastdrain_thread_record *thread;
	__u32 drive = state->write_drive;

	state->counted = total;
	bytes = really_written(state, bytes, settled);
	if (!state->writing || bytes <= 0)
		return;
	if (state->unsynced < FLOOD_ALARM && state->unsynced + bytes >= FLOOD_ALARM)
		ring(drive, FASTDRAIN_ALARM_NEW_FLOOD);
	state->unsynced += bytes;
	count_usage(drive, bpf_get_current_cgroup_id(), dirtied, bytes);
	thread = current_thread(drive);
	if (!thread)
		return;
	count_written(drive, thread, bytes);
	/* A direct write that the module holds shows only in the kernel's count. */
	if (state->direct)
		thread->direct += bytes;
	else
		thread->ownerless = state->ownerless;
}

/* From now on the thread's pages are for @drive. A new one begins with its latest few. */
static __always_inline void write_to(struct task_state *state, __u32 drive)
{
	struct task_struct *task = bpf_get_current_task_btf();
	__u64 total = task->ioac.write_bytes, latest = (__u64)task->nr_dirtied * page_size;

	if (!state->writing)
		state->counted = total > latest ? total - latest : 0;
	state->writing = true;
	state->write_drive = drive;
}

static __always_inline void count_reads(__u32 drive, struct fastdrain_thread_record *thread,
					struct bio *bio, __u32 weight)
{
	__u32 size = bio->bi_iter.bi_size;

	thread->reads += weight;
	thread->read += (__u64)size * weight;
	if (bio->bi_iter.bi_sector != thread->read_end)
		thread->seeks++;
	thread->read_end = bio->bi_iter.bi_sector + (size >> 9);
	if (size >= FASTDRAIN_STREAMING_READ) {
		if (thread->read >= READ_FLOOD_ALARM)
			ring(drive, FASTDRAIN_ALARM_READ_FLOOD);
		return;
	}
	begin_awaited_bio(bio, drive, 0);
	if (!thread->written)
		ring(drive, FASTDRAIN_ALARM_READ);
}

static __always_inline void count_direct_write(__u32 drive, struct fastdrain_thread_record *thread,
					       struct bio *bio)
{
	bool durable = bio->bi_opf & REQ_FLAG(FUA);
	__u32 size = bio->bi_iter.bi_size;
	struct task_state *state;

	count_written(drive, thread, size);
	thread->direct += size;
	/* With O_DSYNC, FUA takes the place of the sync that the other programs would see. */
	if (durable) {
		count_sync(drive, thread);
		begin_durable_write(bio, drive, thread->inode);
	}
	/* The kernel's count has it too. One that the module holds is seen only there. */
	state = current_state(false);
	if (!state)
		return;
	state->counted += size;
	state->unsynced += durable ? 0 : size;
	/* Without FUA, a commit may wait longer for its write than for the sync after it. */
	if (!durable && size <= SMALL_WRITE && (state->is_commit || state->commits_by_proxy))
		begin_awaited_bio(bio, drive, thread->inode);
}

static __noinline int count_bio(struct bio *bio, __u32 weight, bool held)
{
	struct backing_dev_info *bdi = bio->bi_bdev->bd_disk->bdi;
	__u32 flags = bio->bi_opf, op = flags & REQ_OP_MASK, drive;
	struct fastdrain_thread_record *thread;

	/* With a bio_list, a stacking driver is passing on a bio that was counted above it. */
	if (!bio->bi_iter.bi_size || traffic_of(op) > FASTDRAIN_DISCARDS ||
	    (flags & REQ_FLAG(META)) || bpf_get_current_task_btf()->bio_list)
		return 0;
	drive = find_drive_by_id(bdi, bdi->id);
	if (drive == NO_DRIVE)
		return 0;
	note_sender(bio, drive, weight, held);
	if (op != REQ_OP_READ && (held || !is_direct_write(flags)))
		return 0;
	thread = current_thread(drive);
	if (thread && op == REQ_OP_READ)
		count_reads(drive, thread, bio, weight);
	else if (thread)
		count_direct_write(drive, thread, bio);
	return 0;
}

static __always_inline int see_bio(struct bio *bio, bool held)
{
	__u32 weight =
		weight_of(bio->bi_opf & REQ_OP_MASK, bio->bi_iter.bi_sector, bio->bi_iter.bi_size);

	return weight ? count_bio(bio, weight, held) : 0;
}

/*
 * Runs in the submitter's context, which the request's own tracepoints need not, and before the
 * kernel strips FUA for a drive without a volatile cache.
 */
SEC("fentry/submit_bio_noacct")
int BPF_PROG(bio_submitted, struct bio *bio)
{
	return see_bio(bio, false);
}

/* The module announces thus each of a program's own bios that it holds, for a worker to submit. */
SEC("tp_btf/block_split")
int BPF_PROG(bio_held, struct bio *bio)
{
	return see_bio(bio, true);
}

/* For a file that a kernel thread writes, as behind a loop device. Its syncs are its own. */
static __always_inline void forget_writer(struct inode *inode)
{
	__u64 key = (__u64)inode;
	struct file_writer nobody = {}, *writer = find_or_add(&file_writers, &key, &nobody);

	if (writer)
		writer->inode = 0;
}

/* As find_drive(), with plain loads. Those cost a tenth as much, but need a pointer with a type. */
static __always_inline __u32 drive_of_typed(struct inode *inode)
{
	struct super_block *sb = inode->i_sb;

	if (sb->s_magic == BDEVFS_MAGIC)
		return find_drive(bdi_of(inode));
	return find_drive_by_id(sb->s_bdi, sb->s_bdi->id);
}

static __always_inline void note_writer(struct inode *inode, struct task_state *state)
{
	struct file_writer fresh = {}, *writer;
	__u64 key = (__u64)inode;

	writer = find_or_add(&file_writers, &key, &fresh);
	if (!writer)
		return;
	if (writer->inode != inode->i_ino)
		writer->commits = false;
	writer->inode = inode->i_ino;
	if (writer->who.tid != (__u32)bpf_get_current_pid_tgid()) {
		identify_current(&writer->who);
		writer->synced = state->unsynced;
	}
	state->commits_by_proxy = writer->commits;
	/* The count starts again when the thread makes a sync itself. */
	if (state->unsynced < writer->synced)
		writer->synced = 0;
	writer->unsynced = state->unsynced;
}

static __always_inline void see_write(struct inode *inode, struct file *file)
{
	__u32 drive = drive_of_typed(inode);
	struct fastdrain_thread_record *thread;
	struct task_state *state;

	if (drive == NO_DRIVE || in_kernel_server())
		return;
	thread = current_thread(drive);
	state = thread ? current_state(true) : NULL;
	if (!state) {
		forget_writer(inode);
		return;
	}
	count_dirtied(state, true);
	note_writer(inode, state);
	write_to(state, drive);
	state->mapped = inode->i_mapping->i_mmap_writable.counter > 0;
	state->ownerless = !(inode->i_sb->s_iflags & SB_I_CGROUPWB);
	/* In 6.1 it shares a union with a pointer, so the verifier refuses a plain load. */
	if (file)
		state->direct = BPF_CORE_READ(file, f_iocb_flags) & IOCB_DIRECT;
	/* Until its bytes are counted, one tells the census what kind of writer this is. */
	thread->direct += state->direct;
	thread->writes++;
	thread->inode = inode->i_ino;
}

/*
 * A write updates its file's time, at most once in a tick, and that is where an appender waits for
 * the journal. The daemon names the target, which differs between kernels.
 */
SEC("fentry")
int BPF_PROG(file_touched, struct file *file)
{
	see_write(file->f_mapping->host, file);
	return 0;
}

/* btrfs keeps the time in its own way, so there only the first write to a clean file shows. */
SEC("tp_btf/writeback_dirty_inode_enqueue")
int BPF_PROG(inode_dirtied, struct inode *inode)
{
	if ((inode->i_mode & S_IFMT) == S_IFREG && !in_kernel_thread())
		see_write(inode, NULL);
	return 0;
}

static __always_inline void see_pages(struct backing_dev_info *bdi)
{
	__u32 drive = find_drive(bdi);
	struct task_state *state = current_state(drive != NO_DRIVE);

	if (!state)
		return;
	if (drive != NO_DRIVE)
		write_to(state, drive);
	else
		state->writing = false;
	count_dirtied(state, false);
}

/* The kernel calls it once for some dozens or hundreds of pages. */
SEC("fentry/balance_dirty_pages")
int BPF_PROG(pages_balanced, struct bdi_writeback *wb)
{
	see_pages(wb->bdi);
	return 0;
}

/* Takes its place on a kernel that has inlined it. */
SEC("tp_btf/writeback_dirty_folio")
int BPF_PROG(folio_dirtied, struct folio *folio, struct address_space *mapping)
{
	if (mapping && bpf_get_current_task_btf()->nr_dirtied % SAMPLE_PAGES == 0)
		see_pages(bdi_of(mapping->host));
	return 0;
}

SEC("tp_btf/sched_process_exit")
int BPF_PROG(task_left)
{
	struct task_state *state = current_state(false);

	if (state)
		count_dirtied(state, true);
	return 0;
}

SEC("tp_btf/writeback_start")
int BPF_PROG(writeback_started, struct bdi_writeback *wb, struct wb_writeback_work *work)
{
	__u64 cgroup = wb->memcg_css->cgroup->kn->id, reason = work->reason;
	__u32 drive = find_drive(wb->bdi);

	asm volatile("" : "+r"(reason));
	if (drive != NO_DRIVE && reason < FASTDRAIN_REASONS)
		count_usage(drive, cgroup, writebacks[reason], 1);
	return 0;
}

#endif
