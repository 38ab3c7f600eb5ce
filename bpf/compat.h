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
#define PF_WQ_WORKER 0x00000020
#define PF_KTHREAD 0x00200000
#define IOCB_DIRECT (1 << 17)
#define S_IFMT 0170000
#define S_IFREG 0100000
#define SB_I_CGROUPWB 1
#define BDEVFS_MAGIC 0x62646576

enum req_op {
	REQ_OP_READ,
	REQ_OP_WRITE,
	REQ_OP_FLUSH,
	REQ_OP_DISCARD,
	REQ_OP_WRITE_ZEROES = 9
};
enum req_flag_bits {
	__REQ_SYNC,
	__REQ_META,
	__REQ_IDLE,
	__REQ_FUA,
	__REQ_BACKGROUND,
	__REQ_SWAP
};
enum pageflags {
	PG_head,
	PG_swapbacked,
	PG_swapcache
};
enum wb_reason {
	WB_REASON_BACKGROUND
};

#define REQ_FLAG(name) (1U << bpf_core_enum_value(enum req_flag_bits, __REQ_##name))

#define DEFINE_MAP(name, kind, entries, key_type, value_type, flags)                               \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_##kind);                                                 \
		__uint(max_entries, entries);                                                      \
		__uint(map_flags, flags);                                                          \
		__type(key, key_type);                                                             \
		__type(value, value_type);                                                         \
	} name SEC(".maps")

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
	__u64 id;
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
	char disk_name[32];
	struct block_device *part0;
	struct backing_dev_info *bdi;
	__u64 diskseq;
};

struct block_device {
	struct gendisk *bd_disk;
	__u32 bd_dev;
};

struct page {
	unsigned long compound_head; /* not in 7.3 */
	struct address_space *mapping;
};

struct bio_vec {
	struct page *bv_page;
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
	struct bio_vec *bi_io_vec;
};

struct request_queue {
	struct gendisk *disk;
};

struct blk_mq_hw_ctx {
	unsigned int queue_num;
};

struct request {
	struct request_queue *q;
	struct blk_mq_hw_ctx *mq_hctx;
	int tag;
	__u64 start_time_ns; /* 0 where the queue keeps no statistics */
	unsigned int cmd_flags;
	unsigned int __data_len;
	__u64 __sector;
	struct bio *bio;
};

struct super_block {
	struct backing_dev_info *s_bdi;
	struct block_device *s_bdev;
	unsigned long s_iflags;
	unsigned long s_magic;
	__u32 s_dev;
};

struct inode {
	struct address_space *i_mapping;
	struct super_block *i_sb;
	unsigned long i_ino;
	__s64 i_size;
	__u32 i_generation;
	__u32 i_rdev;
	__u16 i_mode;
};

struct bdev_inode {
	struct block_device bdev;
	struct inode vfs_inode;
};

typedef struct {
	int counter;
} atomic_t;

struct address_space {
	struct inode *host;
	atomic_t i_mmap_writable;
};

struct qstr {
	const unsigned char *name;
};

struct dentry {
	struct dentry *d_parent;
	struct qstr d_name;
};

struct vfsmount {
	struct dentry *mnt_root;
};

struct mount {
	struct mount *mnt_parent;
	struct dentry *mnt_mountpoint;
	struct vfsmount mnt;
};

struct path {
	struct vfsmount *mnt;
	struct dentry *dentry;
};

struct file {
	struct address_space *f_mapping;
	struct inode *f_inode;
	struct path f_path;
	__s64 f_pos;
	unsigned int f_iocb_flags;
};

struct iov_iter {
	unsigned long count;
};

struct kiocb {
	struct file *ki_filp;
	__s64 ki_pos;
};

struct io_cqe {
	__s32 res;
};

struct io_kiocb {
	struct io_cqe cqe;
};

struct fdtable {
	unsigned int max_fds;
	struct file **fd;
};

struct files_struct {
	struct fdtable *fdt;
};

struct bio_list;

struct task_io_accounting {
	__u64 write_bytes;
	__u64 wchar; /* these two need CONFIG_TASK_XACCT */
	__u64 syscw;
};

typedef struct {
	__u32 val;
} kuid_t;

struct cred {
	kuid_t uid;
	kuid_t euid;
};

struct task_struct {
	unsigned int flags;
	int nr_dirtied;
	struct task_io_accounting ioac;
	const struct cred *cred;
	struct files_struct *files;
	struct bio_list *bio_list;
};

struct folio {
	unsigned int _folio_nr_pages;
	unsigned int _nr_pages; /* its name in 7.3 */
};

/* The registers with a system call's arguments, on x86-64 and on arm64. */
struct pt_regs___x86 {
	unsigned long di;
	unsigned long si;
	unsigned long r10;
};

struct pt_regs___arm64 {
	__u64 regs[31];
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

/* A function's first or second argument, in a kprobe. */
static __always_inline __u64 probed_argument(void *regs, bool second)
{
	struct pt_regs___x86 *x86 = regs;
	struct pt_regs___arm64 *arm64 = regs;

	if (bpf_core_field_exists(x86->di))
		return second ? BPF_CORE_READ(x86, si) : BPF_CORE_READ(x86, di);
	return second ? BPF_CORE_READ(arm64, regs[1]) : BPF_CORE_READ(arm64, regs[0]);
}

static __always_inline void *as_pointer(__u64 address)
{
	union {
		__u64 number;
		void *pointer;
	} value = {.number = address};

	return value.pointer;
}

static __always_inline __s64 fourth_syscall_argument(void *regs)
{
	struct pt_regs___x86 *x86 = regs;
	struct pt_regs___arm64 *arm64 = regs;

	if (bpf_core_field_exists(x86->r10))
		return BPF_CORE_READ(x86, r10);
	return BPF_CORE_READ(arm64, regs[3]);
}

static __always_inline struct file *current_file(unsigned int fd)
{
	struct fdtable *table = bpf_get_current_task_btf()->files->fdt;
	struct file **files = BPF_CORE_READ(table, fd), *file = NULL;

	if (fd < table->max_fds)
		bpf_probe_read_kernel(&file, sizeof(void *), files + fd);
	return file;
}

/* As inode_to_bdi(): a block device's own page cache belongs to its disk. */
static __always_inline struct backing_dev_info *bdi_of(struct inode *inode)
{
	struct super_block *sb = BPF_CORE_READ(inode, i_sb);
	struct block_device *bdev = NULL;

	if (BPF_CORE_READ(sb, s_magic) != BDEVFS_MAGIC)
		return BPF_CORE_READ(sb, s_bdi);
	bpf_probe_read_kernel(&bdev, sizeof(void *), &inode);
	bdev = (void *)bdev - bpf_core_field_offset(struct bdev_inode, vfs_inode);
	return BPF_CORE_READ(bdev, bd_disk, bdi);
}

static __always_inline struct mount *mount_of(struct vfsmount *vfsmount)
{
	return (void *)vfsmount - bpf_core_field_offset(struct mount, mnt);
}

/* If the position is a kiocb's at all. */
static __always_inline struct kiocb *kiocb_of(void *position)
{
	struct kiocb *kiocb = NULL;

	/* The copy makes it a plain number, as the verifier allows no step back from a pointer. */
	bpf_probe_read_kernel(&kiocb, sizeof(position), &position);
	return (void *)kiocb - bpf_core_field_offset(struct kiocb, ki_pos);
}

/* The flags come first in every kernel, but in 7.3 their type is a structure. */
static __always_inline unsigned long flags_of(const void *page_or_folio)
{
	unsigned long flags = 0;

	bpf_probe_read_kernel(&flags, sizeof(flags), page_or_folio);
	return flags;
}

/* The head of the folio that a bio's pages begin in. In 7.3 it may be a tail, which has no file. */
static __always_inline struct page *first_head_page(struct bio *bio)
{
	struct page *page = BPF_CORE_READ(bio, bi_io_vec, bv_page);
	unsigned long head = 0;

	if (bpf_core_field_exists(page->compound_head))
		head = BPF_CORE_READ(page, compound_head);
	return head & 1 ? as_pointer(head - 1) : page;
}

static __always_inline bool is_in_swap_cache(struct page *page)
{
	unsigned long flags = flags_of(page);

	return flags >> bpf_core_enum_value(enum pageflags, PG_swapbacked) &
	       flags >> bpf_core_enum_value(enum pageflags, PG_swapcache) & 1;
}

/* Where the kernel has neither member, a large folio counts as one page. */
static __always_inline __u64 folio_pages(struct folio *folio)
{
	if (!(flags_of(folio) >> bpf_core_enum_value(enum pageflags, PG_head) & 1))
		return 1;
	if (bpf_core_field_exists(folio->_folio_nr_pages))
		return BPF_CORE_READ(folio, _folio_nr_pages);
	if (bpf_core_field_exists(folio->_nr_pages))
		return BPF_CORE_READ(folio, _nr_pages);
	return 1;
}

#endif
