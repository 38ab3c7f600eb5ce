/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel types that the programs use. CO-RE finds the real offsets and enumerators at load
 * time, so the build needs no kernel's vmlinux.h. Any difference between kernels belongs here.
 */
#ifndef FASTDRAIN_BPF_COMPAT_H
#define FASTDRAIN_BPF_COMPAT_H

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

/* Macros leave no trace in BTF. These have one value in all supported kernels. */
#define REQ_OP_MASK 0xff
#define PF_KTHREAD 0x00200000

enum req_op {
	REQ_OP_READ,
	REQ_OP_WRITE,
	REQ_OP_FLUSH
};
enum req_flag_bits {
	__REQ_SYNC,
	__REQ_META,
	__REQ_IDLE,
	__REQ_FUA
};
enum pageflags {
	PG_head
};
enum wb_reason {
	WB_REASON_BACKGROUND
};

#define REQ_FLAG(name) (1U << bpf_core_enum_value(enum req_flag_bits, __REQ_##name))

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct kernfs_node {
	__u64 id;
};

struct cgroup {
	struct kernfs_node *kn;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
};

struct blkcg {
	struct cgroup_subsys_state css;
};

struct blkcg_gq {
	struct blkcg *blkcg;
};

struct backing_dev_info {
	char dev_name[64];
};

struct bdi_writeback {
	struct backing_dev_info *bdi;
	struct cgroup_subsys_state *memcg_css;
};

struct wb_writeback_work {
	enum wb_reason reason;
};

struct gendisk {
	struct backing_dev_info *bdi;
	__u64 diskseq;
};

struct block_device {
	struct gendisk *bd_disk;
};

struct bvec_iter {
	__u64 bi_sector;
	unsigned int bi_size;
};

struct bio {
	struct block_device *bi_bdev;
	unsigned int bi_opf;
	struct bvec_iter bi_iter;
	struct blkcg_gq *bi_blkg;
};

struct request_queue {
	struct gendisk *disk;
};

struct request {
	struct request_queue *q;
	unsigned int cmd_flags;
	unsigned int __data_len;
	__u64 __sector;
	struct bio *bio;
};

struct super_block {
	struct backing_dev_info *s_bdi;
};

struct inode {
	struct super_block *i_sb;
	unsigned long i_ino;
};

struct address_space {
	struct inode *host;
};

struct file {
	struct address_space *f_mapping;
};

struct fdtable {
	unsigned int max_fds;
	struct file **fd;
};

struct files_struct {
	struct fdtable *fdt;
};

struct bio_list;

struct task_struct {
	unsigned int flags;
	struct files_struct *files;
	struct bio_list *bio_list;
};

struct folio {
	unsigned int _folio_nr_pages;
	unsigned int _nr_pages; /* its name in 7.3 */
};

/* The register with a system call's first argument, on x86-64 and on arm64. */
struct pt_regs___x86 {
	unsigned long di;
};

struct pt_regs___arm64 {
	__u64 orig_x0;
};

#pragma clang attribute pop

static __always_inline unsigned int first_syscall_argument(void *regs)
{
	struct pt_regs___x86 *x86 = regs;
	struct pt_regs___arm64 *arm64 = regs;

	if (bpf_core_field_exists(x86->di))
		return BPF_CORE_READ(x86, di);
	return BPF_CORE_READ(arm64, orig_x0);
}

/* Where the kernel has neither member, a large folio counts as one page. */
static __always_inline __u64 folio_pages(struct folio *folio)
{
	unsigned long flags = 0;

	/* The flags come first in every kernel, but in 7.3 their type is a structure. */
	bpf_probe_read_kernel(&flags, sizeof(flags), folio);
	if (!(flags >> bpf_core_enum_value(enum pageflags, PG_head) & 1))
		return 1;
	if (bpf_core_field_exists(folio->_folio_nr_pages))
		return BPF_CORE_READ(folio, _folio_nr_pages);
	if (bpf_core_field_exists(folio->_nr_pages))
		return BPF_CORE_READ(folio, _nr_pages);
	return 1;
}

#endif
