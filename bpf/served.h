/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The observer's programs for a file server in the kernel, such as nfsd. Each of its threads takes
 * any client's request, so the file stands for the remote program, and counts as a thread.
 */
#ifndef FASTDRAIN_BPF_SERVED_H
#define FASTDRAIN_BPF_SERVED_H

#include "writers.h"

/* The parent of all kernel threads. The server's own threads each have another process id. */
#define KTHREADD_PID 2

static __noinline int count_served_write(struct file *file, struct iov_iter *data)
{
	struct inode *inode = BPF_CORE_READ(file, f_mapping, host);
	__u64 key = (__u64)inode, number = BPF_CORE_READ(inode, i_ino);
	__u32 tid = FASTDRAIN_SERVED_FILE | (number % FASTDRAIN_SERVED_FILE);
	__u32 drive = find_drive(bdi_of(inode));
	__u64 bytes = BPF_CORE_READ(data, count);
	struct file_writer fresh = {}, *writer;
	struct fastdrain_thread_record *thread;

	writer = drive != NO_DRIVE ? find_or_add(&file_writers, &key, &fresh) : NULL;
	thread = writer ? find_thread(drive, tid) : NULL;
	if (!thread)
		return 0;
	if (writer->who.tid != tid) {
		identify_current(&writer->who);
		writer->who.tid = tid;
		writer->who.pid = KTHREADD_PID;
		writer->synced = writer->unsynced;
	}
	writer->inode = number;
	writer->unsynced += bytes;
	if (!thread->pid)
		name_thread(thread, &writer->who);
	thread->inode = number;
	thread->writes++;
	count_written(drive, thread, bytes);
	return 0;
}

/* Which of the two nfsd calls depends on the kernel. A plain write() passes neither. */
SEC("fentry")
int BPF_PROG(write_served, struct file *file, struct iov_iter *data)
{
	return in_kernel_server() ? count_served_write(file, data) : 0;
}

SEC("fentry")
int BPF_PROG(iocb_write_served, struct file *file, struct kiocb *iocb, struct iov_iter *data)
{
	return in_kernel_server() ? count_served_write(file, data) : 0;
}

#endif
