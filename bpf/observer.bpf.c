// SPDX-License-Identifier: GPL-2.0
/* FastDrain's eyes: block and fsync latency, writeback reasons, who waits and who dirties. */
#include "maps.h"

/* Where each dirtied page runs a program, it looks at one in this many. */
#define SAMPLE_PAGES 32

/* A write of one byte dirties a whole folio, and the kernel counts all of that. */
#define LARGEST_FOLIO (2 << 20)

const volatile __u32 page_size = 4096;

/* Set by the daemon. */
__u64 slow_commit_ns = -1;
__u32 read_mask; /* one small read in read_mask + 1 is looked at, and stands for the others */

struct issued_request {
	__u64 time;
	__u64 cgroup;
	__u64 written_before;
	__u64 sector;
	__u32 drive;
};

struct task_state {
	__u64 sync_start; /* 0 outside a sync */
	__u32 sync_drive;
	bool by_syscall;
	bool is_commit;
	__u64 sync_inode;
	__u64 unsynced; /* bytes since its last sync */

	bool writing; /* the next two are valid */
	__u32 write_drive;
	__u64 counted; /* how much of the kernel's count of its written bytes we have seen */
	__u64 passed;  /* and of the bytes that it passed to write() */
	__u64 calls;
	bool mapped; /* its latest file can be written without a call */
};

/* LRU, so that requests that never complete cannot fill it. */
DEFINE_MAP(requests, LRU_HASH, 16384, __u64, struct issued_request, 0);
DEFINE_MAP(tasks, TASK_STORAGE, 0, int, struct task_state, BPF_F_NO_PREALLOC);

/* How many requests this one stands for. By its sector, so that all programs choose alike. */
static __always_inline __u32 weight_of(__u32 op, __u64 sector, __u32 size)
{
	__u32 mask = read_mask;

	if (op != REQ_OP_READ || size >= FASTDRAIN_STREAMING_READ)
		return 1;
	return (sector * 0x9e3779b97f4a7c15ULL >> 48) & mask ? 0 : mask + 1;
}

SEC("tp_btf/block_rq_issue")
int BPF_PROG(request_issued, struct request *rq)
{
	__u32 op = rq->cmd_flags & REQ_OP_MASK, *drive;
	struct fastdrain_drive_record *record;
	struct issued_request issued = {};
	__u64 diskseq, key = (__u64)rq;

	if (!weight_of(op, rq->__sector, rq->__data_len))
		return 0;
	diskseq = rq->q->disk->diskseq;
	drive = op <= REQ_OP_FLUSH ? bpf_map_lookup_elem(&drive_of_queue, &diskseq) : NULL;
	record = drive ? bpf_map_lookup_elem(&drives, drive) : NULL;
	if (!record)
		return 0;

	issued.time = bpf_ktime_get_ns();
	issued.cgroup = rq->bio->bi_blkg->blkcg->css.cgroup->kn->id;
	issued.written_before = record->written;
	issued.sector = rq->__sector;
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
	__u32 op = rq->cmd_flags & REQ_OP_MASK,
	      weight = weight_of(op, rq->__sector, rq->__data_len);
	__u64 kind = FASTDRAIN_LATENCY_READ, key = (__u64)rq, now;
	struct fastdrain_drive_record *record;
	struct issued_request *issued;

	if (!weight)
		return 0;
	issued = bpf_map_lookup_elem(&requests, &key);
	record = issued ? bpf_map_lookup_elem(&drives, &issued->drive) : NULL;
	/* An earlier read's entry is left behind if the mask changed meanwhile. */
	if (!record || (op == REQ_OP_READ && issued->sector != rq->__sector))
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
	count_latency(issued->drive, issued->cgroup, kind, now - issued->time, weight);
	bpf_map_delete_elem(&requests, &key);
	return 0;
}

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
	if (thread->written >= 2 * FASTDRAIN_FLOOD_PER_SYNC)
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
	state->unsynced += bytes;
	count_usage(drive, bpf_get_current_cgroup_id(), dirtied, bytes);
	thread = current_thread(drive);
	if (thread)
		count_written(drive, thread, bytes);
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
	if (size < FASTDRAIN_STREAMING_READ && !thread->written)
		ring(drive, FASTDRAIN_ALARM_READ);
}

/*
 * Runs in the submitter's context, which the request's own tracepoints need not, and before the
 * kernel strips FUA for a drive without a volatile cache.
 */
SEC("fentry/submit_bio_noacct")
int BPF_PROG(bio_submitted, struct bio *bio)
{
	__u32 flags = bio->bi_opf, op = flags & REQ_OP_MASK, size = bio->bi_iter.bi_size;
	__u32 weight = weight_of(op, bio->bi_iter.bi_sector, size), *drive;
	__u32 direct = REQ_FLAG(SYNC) | REQ_FLAG(IDLE);
	struct fastdrain_thread_record *thread;
	struct task_state *state;

	/*
	 * Journals set the flags of O_DIRECT, and REQ_META too. With a bio_list, a stacking driver
	 * is passing on a bio that was counted above it.
	 */
	if (!weight || (op != REQ_OP_READ && (op != REQ_OP_WRITE || (flags & direct) != direct)) ||
	    (flags & REQ_FLAG(META)) || BPF_CORE_READ(bpf_get_current_task_btf(), bio_list))
		return 0;
	drive = find_drive(bio->bi_bdev->bd_disk->bdi);
	thread = drive ? current_thread(*drive) : NULL;
	if (!thread)
		return 0;

	if (op == REQ_OP_READ) {
		count_reads(*drive, thread, bio, weight);
		return 0;
	}
	count_written(*drive, thread, size);
	thread->direct += size;
	/* With O_DSYNC, FUA takes the place of the sync that the other programs would see. */
	if (flags & REQ_FLAG(FUA))
		count_sync(*drive, thread);
	/* The kernel's count has it too. One that the module holds is seen only there. */
	state = current_state(false);
	if (state) {
		state->counted += size;
		state->unsynced += flags & REQ_FLAG(FUA) ? 0 : size;
	}
	return 0;
}

static __always_inline void see_write(struct inode *inode)
{
	__u32 *drive = find_drive(bdi_of(inode));
	struct fastdrain_thread_record *thread = drive ? current_thread(*drive) : NULL;
	struct task_state *state = thread ? current_state(true) : NULL;

	if (!state)
		return;
	count_dirtied(state, true);
	write_to(state, *drive);
	state->mapped = BPF_CORE_READ(inode, i_mapping, i_mmap_writable.counter) > 0;
	thread->writes++;
	thread->inode = BPF_CORE_READ(inode, i_ino);
}

/*
 * A write updates its file's time, at most once in a tick, and that is where an appender waits for
 * the journal. The daemon names the target, which differs between kernels.
 */
SEC("fentry")
int BPF_PROG(file_touched, struct file *file)
{
	see_write(BPF_CORE_READ(file, f_mapping, host));
	return 0;
}

/* btrfs keeps the time in its own way, so there only the first write to a clean file shows. */
SEC("tp_btf/writeback_dirty_inode_enqueue")
int BPF_PROG(inode_dirtied, struct inode *inode)
{
	if ((inode->i_mode & S_IFMT) == S_IFREG)
		see_write(inode);
	return 0;
}

static __always_inline void see_pages(struct backing_dev_info *bdi)
{
	__u32 *drive = find_drive(bdi);
	struct task_state *state = current_state(drive);

	if (!state)
		return;
	if (drive)
		write_to(state, *drive);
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
	thread = current_thread(*drive);
	state->is_commit = thread && state->unsynced <= FASTDRAIN_FLOOD_PER_SYNC;
	state->unsynced = 0;
	if (thread) {
		thread->inode = state->sync_inode;
		count_sync(*drive, thread);
	}
}

static __always_inline void count_commit(const struct task_state *state, __u64 now)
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
	slow->began_ns = state->sync_start;
	slow->ended_ns = now;
	slow->cgroup = bpf_get_current_cgroup_id();
	slow->inode = state->sync_inode;
	slow->drive = drive;
	slow->pid = bpf_get_current_pid_tgid() >> 32;
	slow->uid = current_user();
	bpf_get_current_comm(slow->name, sizeof(slow->name));
	/* The next census collects it. */
	bpf_ringbuf_submit(slow, BPF_RB_NO_WAKEUP);
}

static __always_inline void end_sync(bool by_syscall)
{
	struct task_state *state = current_state(false);
	__u64 now;

	if (!state || !state->sync_start || (state->by_syscall && !by_syscall))
		return;
	now = bpf_ktime_get_ns();
	count_latency(state->sync_drive, bpf_get_current_cgroup_id(), FASTDRAIN_LATENCY_FSYNC,
		      now - state->sync_start, 1);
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
