// SPDX-License-Identifier: GPL-2.0
/* FastDrain's eyes: block and fsync latency, writeback reasons, who waits and who dirties. */
#include "maps.h"

/* One dirtied page in this many is looked at, and stands for the rest. */
#define DIRTY_SAMPLE_PAGES 32

const volatile __u32 page_size = 4096;

struct issued_request {
	__u64 time;
	__u64 cgroup;
	__u64 written_before;
	__u32 drive;
};

struct running_sync {
	__u64 start; /* 0 outside a sync */
	__u32 drive;
	bool by_syscall;
};

/* LRU, so that requests that never complete cannot fill it. */
DEFINE_MAP(requests, LRU_HASH, 16384, __u64, struct issued_request, 0);
DEFINE_MAP(syncs, TASK_STORAGE, 0, int, struct running_sync, BPF_F_NO_PREALLOC);
DEFINE_MAP(unsampled_pages, PERCPU_ARRAY, 1, __u32, __u64, 0);

SEC("tp_btf/block_rq_issue")
int BPF_PROG(request_issued, struct request *rq)
{
	__u64 diskseq = rq->q->disk->diskseq, key = (__u64)rq;
	__u32 op = rq->cmd_flags & REQ_OP_MASK, *drive;
	struct fastdrain_drive_record *record;
	struct issued_request issued = {};

	drive = op <= REQ_OP_FLUSH ? bpf_map_lookup_elem(&drive_of_queue, &diskseq) : NULL;
	record = drive ? bpf_map_lookup_elem(&drives, drive) : NULL;
	if (!record)
		return 0;

	issued.time = bpf_ktime_get_ns();
	issued.cgroup = rq->bio->bi_blkg->blkcg->css.cgroup->kn->id;
	issued.written_before = record->written;
	issued.drive = *drive;
	if (op == REQ_OP_FLUSH && !record->flush_pending_ns)
		record->flush_pending_ns = issued.time;
	if (op == REQ_OP_WRITE && !(rq->cmd_flags & REQ_FLAG(SYNC)))
		record->stream_sector = rq->__sector + rq->__data_len / 512;
	bpf_map_update_elem(&requests, &key, &issued, BPF_ANY);
	return 0;
}

/* Two queues that finish at once may share a slot. The daemon drops a torn sample. */
static __always_inline void record_flush(struct fastdrain_drive_record *record,
					 const struct issued_request *issued, __u64 now)
{
	struct fastdrain_flush *flush = &record->recent[record->flushes % FASTDRAIN_FLUSH_RING];

	flush->issued_ns = issued->time;
	flush->done_ns = now;
	flush->written_before = issued->written_before;
	__sync_fetch_and_add(&record->flushes, 1);
	if (record->flush_pending_ns <= issued->time)
		record->flush_pending_ns = 0;
}

SEC("tp_btf/block_rq_complete")
int BPF_PROG(request_completed, struct request *rq, __u8 error, unsigned int bytes)
{
	__u64 key = (__u64)rq, kind = FASTDRAIN_LATENCY_READ, now;
	struct issued_request *issued = bpf_map_lookup_elem(&requests, &key);
	__u32 op = rq->cmd_flags & REQ_OP_MASK;
	struct fastdrain_drive_record *record;

	record = issued ? bpf_map_lookup_elem(&drives, &issued->drive) : NULL;
	if (!record)
		return 0;

	now = bpf_ktime_get_ns();
	if (op == REQ_OP_FLUSH) {
		kind = FASTDRAIN_LATENCY_FLUSH;
		record_flush(record, issued, now);
	} else if (op == REQ_OP_WRITE) {
		kind = FASTDRAIN_LATENCY_WRITE;
		__sync_fetch_and_add(&record->written, bytes);
		if (!(rq->cmd_flags & REQ_FLAG(FUA))) {
			__sync_fetch_and_add(&record->plain_write_ns, now - issued->time);
			__sync_fetch_and_add(&record->plain_writes, 1);
		}
	}
	count_latency(issued->drive, issued->cgroup, kind, now - issued->time);
	bpf_map_delete_elem(&requests, &key);
	return 0;
}

static __always_inline void count_written(__u32 drive, struct fastdrain_thread_record *thread,
					  __u64 bytes)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);

	thread->written += bytes;
	if (record && record->ring_for_flood && thread->written >= record->ring_for_flood) {
		record->ring_for_flood = 0;
		bpf_ringbuf_output(&doorbell, &drive, sizeof(drive), 0);
	}
}

/* Runs in the submitter's context, which the request's own tracepoints need not. */
SEC("tp_btf/block_bio_queue")
int BPF_PROG(bio_queued, struct bio *bio)
{
	__u32 flags = bio->bi_opf, direct = REQ_FLAG(SYNC) | REQ_FLAG(IDLE), *drive;
	bool is_read = (flags & REQ_OP_MASK) == REQ_OP_READ && !(flags & REQ_FLAG(META));
	bool is_direct = (flags & REQ_OP_MASK) == REQ_OP_WRITE && (flags & direct) == direct;
	struct task_struct *task = bpf_get_current_task_btf();
	struct fastdrain_thread_record *thread;

	/* With a bio_list, a stacking driver is passing on a bio that was counted above it. */
	if ((!is_read && !is_direct) || BPF_CORE_READ(task, bio_list))
		return 0;
	drive = find_drive(bio->bi_bdev->bd_disk->bdi);
	thread = drive ? current_thread(*drive) : NULL;
	if (!thread)
		return 0;

	if (is_read) {
		thread->reads++;
		thread->read += bio->bi_iter.bi_size;
		if (bio->bi_iter.bi_sector != thread->read_end)
			thread->seeks++;
		thread->read_end = bio->bi_iter.bi_sector + (bio->bi_iter.bi_size >> 9);
	} else {
		/* With O_DSYNC, FUA takes the place of the sync that the other programs would see.
		 */
		if (flags & REQ_FLAG(FUA))
			thread->syncs++;
		count_written(*drive, thread, bio->bi_iter.bi_size);
	}
	return 0;
}

SEC("tp_btf/writeback_dirty_folio")
int BPF_PROG(folio_dirtied, struct folio *folio, struct address_space *mapping)
{
	struct fastdrain_thread_record *thread;
	__u32 zero = 0, *drive;
	__u64 *pages = bpf_map_lookup_elem(&unsampled_pages, &zero), bytes, cgroup;

	if (!pages || !mapping)
		return 0;
	*pages += folio_pages(folio);
	if (*pages < DIRTY_SAMPLE_PAGES)
		return 0;
	bytes = *pages * page_size;
	*pages = 0;

	drive = find_drive(mapping->host->i_sb->s_bdi);
	if (!drive)
		return 0;
	cgroup = bpf_get_current_cgroup_id();
	count_usage(*drive, cgroup, dirtied, bytes);
	thread = current_thread(*drive);
	if (thread) {
		count_written(*drive, thread, bytes);
		thread->inode = mapping->host->i_ino;
	}
	return 0;
}

SEC("tp_btf/writeback_start")
int BPF_PROG(writeback_started, struct bdi_writeback *wb, struct wb_writeback_work *work)
{
	__u64 cgroup = wb->memcg_css->cgroup->kn->id, reason = work->reason;
	__u32 *drive = find_drive(wb->bdi);

	asm volatile("" : "+r"(reason));
	if (drive && reason < FASTDRAIN_REASONS)
		count_usage(*drive, cgroup, writebacks[reason], 1);
	return 0;
}

/*
 * vfs_fsync_range() sees O_SYNC, msync(), io_uring and the real file under overlayfs. The two
 * system calls may have it inlined, so they are watched as well, and the outermost call counts.
 */
static __always_inline void begin_sync(struct file *file, bool by_syscall)
{
	struct inode *inode = BPF_CORE_READ(file, f_mapping, host);
	__u32 *drive = find_drive(BPF_CORE_READ(inode, i_sb, s_bdi));
	struct fastdrain_thread_record *thread;
	struct running_sync *sync;

	if (!drive)
		return;
	sync = bpf_task_storage_get(&syncs, bpf_get_current_task_btf(), NULL,
				    BPF_LOCAL_STORAGE_GET_F_CREATE);
	if (!sync || (sync->start && !by_syscall))
		return;
	*sync = (struct running_sync){bpf_ktime_get_ns(), *drive, by_syscall};

	thread = current_thread(*drive);
	if (thread) {
		thread->syncs++;
		thread->inode = BPF_CORE_READ(inode, i_ino);
	}
}

static __always_inline void end_sync(bool by_syscall)
{
	struct running_sync *sync =
		bpf_task_storage_get(&syncs, bpf_get_current_task_btf(), NULL, 0);

	if (!sync || !sync->start || (sync->by_syscall && !by_syscall))
		return;
	count_latency(sync->drive, bpf_get_current_cgroup_id(), FASTDRAIN_LATENCY_FSYNC,
		      bpf_ktime_get_ns() - sync->start);
	sync->start = 0;
}

static __always_inline void begin_sync_call(void *regs)
{
	struct file *file = current_file(first_syscall_argument(regs));

	if (file)
		begin_sync(file, true);
}

SEC("fentry/vfs_fsync_range")
int BPF_PROG(range_sync_entered, struct file *file)
{
	begin_sync(file, false);
	return 0;
}

SEC("fexit/vfs_fsync_range")
int BPF_PROG(range_sync_left)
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

char LICENSE[] SEC("license") = "GPL";
