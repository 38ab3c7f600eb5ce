/* SPDX-License-Identifier: GPL-2.0 */
/* The observer's programs that time requests and flushes. */
#ifndef FASTDRAIN_BPF_REQUESTS_H
#define FASTDRAIN_BPF_REQUESTS_H

#include "commits.h"

/* Set by the daemon. One small read in read_mask + 1 is looked at, and stands for the others. */
__u32 read_mask;

struct issued_request {
	struct request *request; /* only ever compared */
	__u64 time;
	__u64 sector;
	__u32 drive;
};

/*
 * By queue and tag, so that no CPU takes a lock. If two requests meet in a slot, the earlier one is
 * not timed.
 */
#define REQUEST_SLOTS 8192
DEFINE_MAP(requests, ARRAY, REQUEST_SLOTS, __u32, struct issued_request, 0);

/* The controller needs every flush. LRU, so that those that never complete cannot fill it. */
DEFINE_MAP(flushes, LRU_HASH, 4096, __u64, struct fastdrain_flush, 0);

static __always_inline struct issued_request *slot_of(struct request *rq, __u64 diskseq)
{
	__u64 queue = diskseq << 16 | rq->mq_hctx->queue_num;
	__u32 index = ((queue * 0x9e3779b97f4a7c15ULL >> 48) + rq->tag) % REQUEST_SLOTS;

	return bpf_map_lookup_elem(&requests, &index);
}

/* Returns FASTDRAIN_TRAFFIC_KINDS for any other operation. */
static __always_inline __u32 traffic_of(__u32 op)
{
	if (op == REQ_OP_READ)
		return FASTDRAIN_READS;
	if (op == REQ_OP_WRITE)
		return FASTDRAIN_WRITES;
	if (op == REQ_OP_DISCARD || op == REQ_OP_WRITE_ZEROES)
		return FASTDRAIN_DISCARDS;
	return op == REQ_OP_FLUSH ? FASTDRAIN_FLUSHES : FASTDRAIN_TRAFFIC_KINDS;
}

/* How many requests this one stands for. By its sector, so that all programs choose alike. */
static __always_inline __u32 weight_of(__u32 op, __u64 sector, __u32 size)
{
	__u32 mask = read_mask;

	if (op != REQ_OP_READ || size >= FASTDRAIN_STREAMING_READ)
		return 1;
	return (sector * 0x9e3779b97f4a7c15ULL >> 48) & mask ? 0 : mask + 1;
}

/* Journals set the flags of O_DIRECT, and REQ_META too. */
static __always_inline bool is_direct_write(__u32 flags)
{
	__u32 direct = REQ_OP_WRITE | REQ_FLAG(SYNC) | REQ_FLAG(IDLE);

	return (flags & (REQ_OP_MASK | direct | REQ_FLAG(META))) == direct;
}

static __always_inline void begin_flush(struct request *rq, struct fastdrain_drive_record *record)
{
	struct fastdrain_flush flush = {};
	__u64 key = (__u64)rq;

	flush.issued_ns = bpf_ktime_get_ns();
	flush.written_before = record->written;
	flush.plain_writes_before = record->plain_writes;
	if (!record->flush_pending_ns)
		record->flush_pending_ns = flush.issued_ns;
	bpf_map_update_elem(&flushes, &key, &flush, BPF_ANY);
}

static __noinline int see_issue(struct request *rq)
{
	__u32 op = rq->cmd_flags & REQ_OP_MASK, *drive;
	__u64 diskseq = rq->q->disk->diskseq;
	struct fastdrain_drive_record *record;
	struct issued_request *issued;

	if (traffic_of(op) == FASTDRAIN_TRAFFIC_KINDS)
		return 0;
	drive = bpf_map_lookup_elem(&drive_of_queue, &diskseq);
	record = drive ? bpf_map_lookup_elem(&drives, drive) : NULL;
	if (!record)
		return 0;
	if (op == REQ_OP_FLUSH) {
		begin_flush(rq, record);
		return 0;
	}
	/* The module may have marked the flusher's pieces as synchronous. */
	if (op == REQ_OP_WRITE &&
	    (!(rq->cmd_flags & REQ_FLAG(SYNC)) || (rq->cmd_flags & REQ_FLAG(BACKGROUND))))
		record->stream_sector = rq->__sector + rq->__data_len / 512;
	issued = slot_of(rq, diskseq);
	if (issued)
		*issued = (struct issued_request){rq, bpf_ktime_get_ns(), rq->__sector, *drive};
	return 0;
}

SEC("tp_btf/block_rq_issue")
int BPF_PROG(request_issued, struct request *rq)
{
	return weight_of(rq->cmd_flags & REQ_OP_MASK, rq->__sector, rq->__data_len) ? see_issue(rq)
										    : 0;
}

/* A completed request. It waited in the kernel from @began, and in the drive from @issued. */
struct completion {
	__u64 began, issued, now;
	__u32 bytes;
	__u32 weight;
};

static __always_inline void count_work(struct fastdrain_drive_record *record, __u64 traffic,
				       const struct completion *done)
{
	__u64 number = done->now >> FASTDRAIN_PERIOD_SHIFT, index = number % FASTDRAIN_PERIODS;
	__u64 busy = (done->now - done->issued) * done->weight, age = done->now - done->began;
	struct fastdrain_period *period;
	struct fastdrain_work *work;
	__s64 gap;

	asm volatile("" : "+r"(traffic), "+r"(index));
	if (traffic >= FASTDRAIN_TRAFFIC_KINDS || index >= FASTDRAIN_PERIODS)
		return;
	period = &record->periods[index];
	if (period->number != number)
		*period = (struct fastdrain_period){.number = number};
	work = &period->work[traffic];
	work->requests += done->weight;
	work->kib += (done->bytes >> 10) * done->weight;
	/* Time in which several were in the drive counts once. */
	gap = done->now - record->completed_ns[traffic];
	record->completed_ns[traffic] = done->now;
	if (gap > 0)
		work->busy_us += (busy < (__u64)gap ? busy : (__u64)gap) / 1000;
	if (age / 1000 > work->oldest_us)
		work->oldest_us = age / 1000;
}

/* Two queues that finish at once may share a slot. The daemon drops a torn sample. */
static __always_inline void end_flush(struct request *rq, __u32 *drive, __u64 now)
{
	struct fastdrain_drive_record *record = drive ? bpf_map_lookup_elem(&drives, drive) : NULL;
	struct fastdrain_flush *flush;
	__u64 key = (__u64)rq;

	flush = record ? bpf_map_lookup_elem(&flushes, &key) : NULL;
	if (!flush || flush->done_ns)
		return;
	flush->done_ns = now;
	record->recent[record->flushes % FASTDRAIN_FLUSH_RING] = *flush;
	__sync_fetch_and_add(&record->flushes, 1);
	if (record->flush_pending_ns <= flush->issued_ns)
		record->flush_pending_ns = 0;
	count_latency(*drive, 0, FASTDRAIN_LATENCY_FLUSH, now - flush->issued_ns, 1);
	count_work(record, FASTDRAIN_FLUSHES,
		   &(struct completion){flush->issued_ns, flush->issued_ns, now, 0, 1});
}

static __always_inline void end_request(struct request *rq, __u32 drive,
					const struct completion *done)
{
	struct fastdrain_drive_record *record = bpf_map_lookup_elem(&drives, &drive);
	__u64 cgroup = rq->bio->bi_blkg->blkcg->css.cgroup->kn->id, took = done->now - done->issued;
	__u32 op = rq->cmd_flags & REQ_OP_MASK;

	if (!record)
		return;
	count_work(record, traffic_of(op), done);
	if (op == REQ_OP_READ) {
		count_latency(drive, cgroup, FASTDRAIN_LATENCY_READ, took, done->weight);
		__sync_fetch_and_add(&record->read, (__u64)done->bytes * done->weight);
		if (done->bytes < FASTDRAIN_STREAMING_READ)
			end_awaited_bio(rq->bio, done->began, done->now, true);
	} else if (op == REQ_OP_WRITE) {
		count_latency(drive, cgroup, FASTDRAIN_LATENCY_WRITE, took, 1);
		__sync_fetch_and_add(&record->written, done->bytes);
		if (!(rq->cmd_flags & REQ_FLAG(FUA))) {
			__sync_fetch_and_add(&record->plain_write_ns, took);
			__sync_fetch_and_add(&record->plain_writes, 1);
		}
		if (is_direct_write(rq->cmd_flags)) {
			end_direct_write(rq->bio, done->now);
			end_awaited_bio(rq->bio, done->began, done->now, false);
		}
	}
}

/* Its bytes count, though it has lost its slot. */
static __always_inline void end_untimed_write(__u64 diskseq, __u32 bytes)
{
	__u32 *drive = bpf_map_lookup_elem(&drive_of_queue, &diskseq);
	struct fastdrain_drive_record *record = drive ? bpf_map_lookup_elem(&drives, drive) : NULL;

	if (record)
		__sync_fetch_and_add(&record->written, bytes);
}

static __noinline int see_completion(struct request *rq, __u32 bytes, __u32 weight)
{
	__u64 diskseq = rq->q->disk->diskseq, began = rq->start_time_ns;
	struct completion done = {.bytes = bytes, .weight = weight};
	__u32 op = rq->cmd_flags & REQ_OP_MASK;
	struct issued_request *issued;

	if (op == REQ_OP_FLUSH) {
		end_flush(rq, bpf_map_lookup_elem(&drive_of_queue, &diskseq), bpf_ktime_get_ns());
		return 0;
	}
	/* A write that goes with a flush completes once more, with no bytes. */
	issued = bytes ? slot_of(rq, diskseq) : NULL;
	if (!issued)
		return 0;
	/* An earlier read's entry is left behind if the mask changed meanwhile. */
	if (issued->request != rq || issued->sector != rq->__sector) {
		if (op == REQ_OP_WRITE)
			end_untimed_write(diskseq, bytes);
		return 0;
	}
	done.issued = issued->time;
	done.began = began && began < done.issued ? began : done.issued;
	done.now = bpf_ktime_get_ns();
	issued->request = NULL;
	end_request(rq, issued->drive, &done);
	return 0;
}

SEC("tp_btf/block_rq_complete")
int BPF_PROG(request_completed, struct request *rq, __u8 error, unsigned int bytes)
{
	__u32 weight = weight_of(rq->cmd_flags & REQ_OP_MASK, rq->__sector, rq->__data_len);

	return weight ? see_completion(rq, bytes, weight) : 0;
}

#endif
