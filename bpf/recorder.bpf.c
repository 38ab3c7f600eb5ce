// SPDX-License-Identifier: GPL-2.0
/* For 'fastdrain-trace record': an event for each bio, and for each read, write or sync of a file.
 */
#include "compat.h"

#include <fastdrain/recorder_records.h>
#include <linux/magic.h>
#include <linux/stat.h>

#define MOST_PATH_PARTS 40

/* With none of these, the marked tasks are recorded. */
const volatile __u8 by_cgroup;
const volatile __u32 drive;
const volatile __u8 record_blocks = true;
const volatile __u8 record_files = true;
const volatile __u8 calls[FASTDRAIN_SYSCALLS];

__u64 lost;

struct task_state {
	__u64 mark;	   /* first, as user space sets it */
	struct file *file; /* within a recorded system call */
	__s64 began;
	__s64 offset;
	__u64 op;
};

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 16 << 20);
} events SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_CGROUP_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} cgroup SEC(".maps");

DEFINE_MAP(tasks, TASK_STORAGE, 0, int, struct task_state, BPF_F_NO_PREALLOC);
/* By the address of a bio or a kiocb. User space takes over what is left at the end. */
DEFINE_MAP(unfinished, HASH, 16384, __u64, struct fastdrain_recorded_request, 0);
DEFINE_MAP(named, LRU_HASH, 16384, __u64, bool, 0);
/* The inode numbers of page caches that a recorded task has dirtied. */
DEFINE_MAP(dirtied, LRU_HASH, 65536, __u64, __u64, 0);

static __always_inline struct task_state *state_of(struct task_struct *task, bool create)
{
	return bpf_task_storage_get(&tasks, task, NULL,
				    create ? BPF_LOCAL_STORAGE_GET_F_CREATE : 0);
}

static __always_inline bool task_is_recorded(void)
{
	struct task_state *state = state_of(bpf_get_current_task_btf(), false);

	if (state && state->mark)
		return state->mark == FASTDRAIN_TASK_RECORDED;
	return drive || (by_cgroup && bpf_current_task_under_cgroup(&cgroup, 0) == 1);
}

static __always_inline bool is_on_drive(struct block_device *bdev)
{
	return BPF_CORE_READ(bdev, bd_dev) == drive ||
	       BPF_CORE_READ(bdev, bd_disk, part0, bd_dev) == drive;
}

/* User space polls, so that a request costs no wake-up. */
static __always_inline void emit(struct fastdrain_recorded_request *request)
{
	if (bpf_ringbuf_output(&events, request, sizeof(*request), BPF_RB_NO_WAKEUP))
		__sync_fetch_and_add(&lost, 1);
}

/* A retry finds its first attempt there. With no room, the request goes without a latency. */
static __always_inline void begin(__u64 key, struct fastdrain_recorded_request *request)
{
	if (bpf_map_update_elem(&unfinished, &key, request, BPF_NOEXIST) &&
	    !bpf_map_lookup_elem(&unfinished, &key))
		emit(request);
}

/* `result` is the size, or negative for a failure. A bio has none. */
static __always_inline void finish(__u64 key, const __s64 *result)
{
	struct fastdrain_recorded_request *request = bpf_map_lookup_elem(&unfinished, &key);

	if (!request)
		return;
	request->latency_ns = bpf_ktime_get_ns() - request->time_ns;
	if (result)
		request->size = *result;
	if (request->size >= 0)
		emit(request);
	bpf_map_delete_elem(&unfinished, &key);
}

static __always_inline bool add_part(struct fastdrain_recorded_name *name, const void *text)
{
	__u64 at = name->length;
	long size;

	if (at >= FASTDRAIN_NAME_BYTES)
		return false;
	size = bpf_probe_read_kernel_str(&name->parts[at], FASTDRAIN_NAME_PART, text);
	if (size > 0)
		name->length = at + size;
	return size > 0;
}

static __always_inline void add_path(struct fastdrain_recorded_name *name, struct file *file)
{
	struct dentry *dentry = BPF_CORE_READ(file, f_path.dentry), *parent;
	struct mount *mount = mount_of(BPF_CORE_READ(file, f_path.mnt)), *above;
	int i;

	for (i = 0; i < MOST_PATH_PARTS; i++) {
		parent = BPF_CORE_READ(dentry, d_parent);
		above = BPF_CORE_READ(mount, mnt_parent);
		if (dentry != BPF_CORE_READ(mount, mnt.mnt_root)) {
			if (!add_part(name, BPF_CORE_READ(dentry, d_name.name)) || parent == dentry)
				break;
			dentry = parent;
		} else if (above != mount) {
			dentry = BPF_CORE_READ(mount, mnt_mountpoint);
			mount = above;
		} else {
			name->whole = true;
			break;
		}
	}
}

/* Names a file, or else a disk, unless that was done lately. */
static __always_inline void name_target(__u64 target, struct file *file, struct gendisk *disk)
{
	struct fastdrain_recorded_name *name;
	bool yes = true;

	if (bpf_map_lookup_elem(&named, &target))
		return;
	name = bpf_ringbuf_reserve(&events, sizeof(*name), 0);
	if (!name)
		return;
	name->target = target;
	name->length = 0;
	name->whole = false;
	if (file)
		add_path(name, file);
	else
		add_part(name, disk->disk_name);
	bpf_ringbuf_submit(name, BPF_RB_NO_WAKEUP);
	bpf_map_update_elem(&named, &target, &yes, BPF_ANY);
}

static __always_inline bool file_is_recorded(struct file *file)
{
	struct inode *inode = BPF_CORE_READ(file, f_inode);
	struct super_block *sb = BPF_CORE_READ(inode, i_sb);
	unsigned long magic = BPF_CORE_READ(sb, s_magic);
	__u16 mode = BPF_CORE_READ(inode, i_mode);

	if (S_ISBLK(mode))
		return !drive || BPF_CORE_READ(inode, i_rdev) == drive;
	if (!S_ISREG(mode) || magic == PROC_SUPER_MAGIC || magic == SYSFS_MAGIC ||
	    magic == CGROUP2_SUPER_MAGIC)
		return false;
	return !drive || is_on_drive(BPF_CORE_READ(sb, s_bdev));
}

static __always_inline void describe_file(struct file *file,
					  struct fastdrain_recorded_request *request)
{
	struct inode *inode = BPF_CORE_READ(file, f_inode);
	__u64 birth =
		(__u64)BPF_CORE_READ(inode, i_sb, s_dev) << 32 | BPF_CORE_READ(inode, i_generation);

	/* Inode numbers are reused. The odd factor spreads the rest of an identity over all bits.
	 */
	request->target = (birth * 0x9e3779b97f4a7c15 + BPF_CORE_READ(inode, i_ino)) | 1ULL << 63;
	request->file_size = BPF_CORE_READ(file, f_mapping, host, i_size);
	request->is_file = true;
	name_target(request->target, file, NULL);
}

SEC("tp_btf/task_newtask")
int BPF_PROG(task_created, struct task_struct *child)
{
	struct task_state *state = state_of(bpf_get_current_task_btf(), false);

	if (!state || state->mark != FASTDRAIN_TASK_RECORDED)
		return 0;
	state = state_of(child, true);
	if (state)
		state->mark = FASTDRAIN_TASK_RECORDED;
	else
		__sync_fetch_and_add(&lost, 1);
	return 0;
}

SEC("tp_btf/sys_enter")
int BPF_PROG(call_entered, void *regs, unsigned long number)
{
	struct task_state *state;
	struct file *file;
	__u8 call;

	asm volatile("" : "+r"(number));
	call = number < FASTDRAIN_SYSCALLS ? calls[number] : 0;
	if (!call || !record_files || !task_is_recorded())
		return 0;
	file = current_file(first_syscall_argument(regs));
	if (!file || !file_is_recorded(file))
		return 0;
	state = state_of(bpf_get_current_task_btf(), true);
	if (!state) {
		__sync_fetch_and_add(&lost, 1);
		return 0;
	}
	state->file = file;
	state->op = call & FASTDRAIN_CALL_OP;
	state->offset = call & FASTDRAIN_CALL_POSITIONAL ? fourth_syscall_argument(regs) : -1;
	state->began = bpf_ktime_get_ns();
	return 0;
}

SEC("tp_btf/sys_exit")
int BPF_PROG(call_left, void *regs, long result)
{
	struct task_state *state = state_of(bpf_get_current_task_btf(), false);
	struct fastdrain_recorded_request request = {.size = result, .offset = -1};
	struct file *file;

	if (!state || !state->file)
		return 0;
	file = state->file;
	state->file = NULL;
	if (result < 0)
		return 0;
	request.time_ns = state->began;
	request.latency_ns = bpf_ktime_get_ns() - state->began;
	request.op = state->op;
	if (request.op != FASTDRAIN_OP_FLUSH)
		request.offset =
			state->offset >= 0 ? state->offset : BPF_CORE_READ(file, f_pos) - result;
	describe_file(file, &request);
	emit(&request);
	return 0;
}

/* Linux AIO and io_uring both come here, with the position that is a member of their kiocb. */
SEC("fentry/rw_verify_area")
int BPF_PROG(transfer_checked, int is_write, struct file *file, void *position, __u64 count)
{
	struct task_state *state = state_of(bpf_get_current_task_btf(), false);
	struct fastdrain_recorded_request request = {.latency_ns = -1, .size = count};
	struct kiocb *kiocb = kiocb_of(position);

	if (!record_files || (state && state->file) || !task_is_recorded() ||
	    BPF_CORE_READ(kiocb, ki_filp) != file || !file_is_recorded(file))
		return 0;
	request.time_ns = bpf_ktime_get_ns();
	request.offset = BPF_CORE_READ(kiocb, ki_pos);
	request.op = is_write ? FASTDRAIN_OP_WRITE : FASTDRAIN_OP_READ;
	describe_file(BPF_CORE_READ(kiocb, ki_filp), &request);
	begin((__u64)kiocb, &request);
	return 0;
}

SEC("fentry/aio_complete_rw")
int BPF_PROG(aio_completed, struct kiocb *kiocb, __s64 result)
{
	finish((__u64)kiocb, &result);
	return 0;
}

/* A request of io_uring begins with its kiocb. */
SEC("tp_btf/io_uring_complete")
int BPF_PROG(ring_completed, void *ring, void *request)
{
	__s64 result = BPF_CORE_READ((struct io_kiocb *)request, cqe.res);

	finish((__u64)request, &result);
	return 0;
}

SEC("tp_btf/writeback_dirty_folio")
int BPF_PROG(folio_dirtied, struct folio *folio, struct address_space *mapping)
{
	__u64 key = (__u64)mapping, inode, *known;

	if (!record_blocks || drive || !mapping || !task_is_recorded())
		return 0;
	inode = BPF_CORE_READ(mapping, host, i_ino);
	known = bpf_map_lookup_elem(&dirtied, &key);
	/* The cache of a block device holds all of a file system's metadata, which is everybody's.
	 */
	if ((!known || *known != inode) && S_ISREG(BPF_CORE_READ(mapping, host, i_mode)))
		bpf_map_update_elem(&dirtied, &key, &inode, BPF_ANY);
	return 0;
}

/* Flusher threads write for others, so a bio also counts if a recorded task dirtied its file. */
static __always_inline bool is_recorded_writeback(struct bio *bio)
{
	struct address_space *mapping = BPF_CORE_READ(bio, bi_io_vec, bv_page, mapping);
	__u64 key = (__u64)mapping, *inode = bpf_map_lookup_elem(&dirtied, &key);
	struct gendisk *disk = BPF_CORE_READ(mapping, host, i_sb, s_bdev, bd_disk);

	return inode && *inode == BPF_CORE_READ(mapping, host, i_ino) &&
	       (!disk || disk == BPF_CORE_READ(bio, bi_bdev, bd_disk));
}

static __always_inline bool bio_is_recorded(struct bio *bio, __u32 op)
{
	struct task_struct *task = bpf_get_current_task_btf();

	if (drive)
		return is_on_drive(BPF_CORE_READ(bio, bi_bdev));
	/* With a bio_list, a stacking driver is passing on a bio that was counted above it. */
	return !BPF_CORE_READ(task, bio_list) &&
	       (task_is_recorded() || (op == REQ_OP_WRITE && is_recorded_writeback(bio)));
}

SEC("tp_btf/block_bio_queue")
int BPF_PROG(bio_queued, struct bio *bio)
{
	struct fastdrain_recorded_request request = {.latency_ns = -1, .file_size = -1};
	struct gendisk *disk = bio->bi_bdev->bd_disk;
	__u32 op = bio->bi_opf & REQ_OP_MASK;

	if (!record_blocks || op > REQ_OP_DISCARD || !bio_is_recorded(bio, op))
		return 0;
	request.time_ns = bpf_ktime_get_ns();
	request.size = bio->bi_iter.bi_size;
	request.offset = request.size ? bio->bi_iter.bi_sector * 512 : -1;
	request.op = request.size ? op : FASTDRAIN_OP_FLUSH;
	request.target = disk->diskseq;
	name_target(request.target, NULL, disk);
	begin((__u64)bio, &request);
	return 0;
}

SEC("fentry/bio_endio")
int BPF_PROG(bio_ended, struct bio *bio)
{
	finish((__u64)bio, NULL);
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
