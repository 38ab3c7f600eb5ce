/* SPDX-License-Identifier: GPL-2.0 */
/* The observer's programs that time requests and flushes. */
#ifndef FASTDRAIN_BPF_REQUESTS_H
#define FASTDRAIN_BPF_REQUESTS_H

#include "commits.h"

/* Set by the daemon. One small read in read_mask + 1 is looked at, and stands for the others. */
__u32 read_mask;

struct issued_request {
	__u64 time;
	__u64 cgroup;
	__u64 written_before;
	__u64 plain_writes_before;
	__u64 sector;
	__u32 drive;
};

/* LRU, so that requests that never complete cannot fill it. */
DEFINE_MAP(requests, LRU_HASH, 16384, __u64, struct issued_request, 0);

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
	issued.plain_writes_before = record->plain_writes;
	issued.sector = rq->__sector;
	issued.drive = *drive;
	if (op == REQ_OP_FLUSH && !record->flush_pending_ns)
		record->flush_pending_ns = issued.time;
	/* The module may have marked the flusher's pieces as synchronous. */
	if (op == REQ_OP_WRITE &&
	    (!(rq->cmd_flags & REQ_FLAG(SYNC)) || (rq->cmd_flags & REQ_FLAG(BACKGROUND))))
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
	flush->plain_writes_before = issued->plain_writes_before;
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
		if (is_direct_write(rq->cmd_flags))
			end_direct_write(rq->bio, now);
	}
	count_latency(issued->drive, issued->cgroup, kind, now - issued->time, weight);
	bpf_map_delete_elem(&requests, &key);
	return 0;
}

#endif
