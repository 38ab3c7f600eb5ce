/* SPDX-License-Identifier: GPL-2.0 */
/* Notes whose data goes to each drive in each period. The daemon reads that only after a stall. */
#ifndef FASTDRAIN_BPF_SENDERS_H
#define FASTDRAIN_BPF_SENDERS_H

#include "requests.h"

/* Of the writes that are smaller than this, one in SAMPLE_WRITES is looked at. */
#define SMALL_WRITE (32 << 10)
#define SAMPLE_WRITES 8

/*
 * Writeback counts for the thread that wrote the file last. So does the sync that a kernel thread
 * performs for a program that uses AIO, or an asynchronous write with O_DSYNC.
 */
struct file_writer {
	struct identity who;
	__u64 inode;
	__u64 unsynced; /* that thread's count at its latest write, and at the file's last sync */
	__u64 synced;
	bool commits; /* that sync was a kernel thread's, and a commit */
};

/* By the address of the inode. */
DEFINE_MAP(file_writers, LRU_HASH, 8192, __u64, struct file_writer, 0);

DEFINE_MAP(senders, LRU_HASH, 4096, struct fastdrain_sender_key, struct fastdrain_sender, 0);

/* Returns false if @bio holds no file's pages, as a journal's or an encrypted copy does not. */
static __always_inline bool identify_writer(struct bio *bio, struct identity *who)
{
	struct page *page = first_head_page(bio);
	struct address_space *mapping = BPF_CORE_READ(page, mapping);
	struct inode *inode = BPF_CORE_READ(mapping, host);
	struct file_writer *writer;
	__u64 key = (__u64)inode;

	if (!inode || BPF_CORE_READ(inode, i_mapping) != mapping)
		return false;
	writer = bpf_map_lookup_elem(&file_writers, &key);
	if (writer && writer->inode == BPF_CORE_READ(inode, i_ino)) {
		*who = writer->who;
		return true;
	}
	who->cgroup = BPF_CORE_READ(bio, bi_blkg, blkcg, css.cgroup, kn, id);
	/* A loop device's file has an entry, with no inode. Its data was noted above the device. */
	return !writer && (BPF_CORE_READ(inode, i_mode) & S_IFMT) == S_IFREG;
}

/* Returns false for what a kernel thread passes on, or sends on its own account. */
static __always_inline bool find_route(struct bio *bio, __u8 *route, struct identity *who)
{
	__u32 flags = bio->bi_opf, op = flags & REQ_OP_MASK;

	*route = FASTDRAIN_SWAP;
	if (op == REQ_OP_READ ? is_in_swap_cache(first_head_page(bio)) : flags & REQ_FLAG(SWAP))
		return true;
	*route = FASTDRAIN_WRITEBACK;
	/* The module gives its chunks of writeback the flags of O_DIRECT, but a worker sends those.
	 */
	if (op == REQ_OP_WRITE && (!is_direct_write(flags) || in_kernel_thread()))
		return identify_writer(bio, who);
	*route = FASTDRAIN_OWN_CALL;
	if (in_kernel_thread())
		return false;
	identify_current(who);
	return true;
}

/* @weight is how many bios this one stands for. */
static __noinline int note_sender(struct bio *bio, __u32 drive, __u32 weight, bool held)
{
	__u32 op = bio->bi_opf & REQ_OP_MASK, size = bio->bi_iter.bi_size;
	struct fastdrain_sender fresh = {}, *sender;
	struct fastdrain_sender_key key = {};
	struct identity who = {};

	if (op == REQ_OP_WRITE && size < SMALL_WRITE) {
		if (bpf_get_prandom_u32() % SAMPLE_WRITES)
			return 0;
		weight = SAMPLE_WRITES;
	}
	if (!find_route(bio, &key.route, &who))
		return 0;
	key.period = bpf_ktime_get_ns() >> FASTDRAIN_PERIOD_SHIFT;
	key.pid = who.pid ?: who.cgroup;
	key.drive = drive;
	key.traffic = traffic_of(op);
	fresh.cgroup = who.cgroup;
	fresh.pid = who.pid;
	fresh.uid = who.uid;
	__builtin_memcpy(fresh.name, who.name, sizeof(fresh.name));
	sender = find_or_add(&senders, &key, &fresh);
	if (!sender)
		return 0;
	sender->bytes += (__u64)size * weight;
	sender->requests += weight;
	sender->held |= held;
	return 0;
}

#endif
