/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The observer's programs for a kernel without fentry, as on arm64 before 6.4. They cost more for
 * each sync, and see an append only when it makes a clean file dirty.
 */
#ifndef FASTDRAIN_BPF_NO_FENTRY_H
#define FASTDRAIN_BPF_NO_FENTRY_H

#include "syncs.h"

SEC("?tp_btf/block_bio_queue")
int BPF_PROG(spare_bio_queued, struct bio *bio)
{
	return see_bio(bio, false);
}

SEC("?kprobe/vfs_fsync_range")
int spare_range_sync_entered(void *regs)
{
	if ((__s64)probed_argument(regs, true) < FASTDRAIN_PROBE_OFFSET)
		begin_sync(as_pointer(probed_argument(regs, false)), false);
	return 0;
}

SEC("?kretprobe/vfs_fsync_range")
int spare_range_sync_left(void *regs)
{
	end_sync(false);
	return 0;
}

SEC("?kprobe/vfs_fsync")
int spare_whole_sync_entered(void *regs)
{
	begin_sync(as_pointer(probed_argument(regs, false)), false);
	return 0;
}

SEC("?kretprobe/vfs_fsync")
int spare_whole_sync_left(void *regs)
{
	end_sync(false);
	return 0;
}

#define PROBE_SYNC_CALL(name)                                                                      \
	SEC("?ksyscall/" #name)                                                                    \
	int spare_##name##_entered(void *regs)                                                     \
	{                                                                                          \
		begin_sync_call(as_pointer(probed_argument(regs, false)));                         \
		return 0;                                                                          \
	}                                                                                          \
                                                                                                   \
	SEC("?kretsyscall/" #name)                                                                 \
	int spare_##name##_left(void *regs)                                                        \
	{                                                                                          \
		end_sync(true);                                                                    \
		return 0;                                                                          \
	}

PROBE_SYNC_CALL(fsync)
PROBE_SYNC_CALL(fdatasync)

#endif
