/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, with its cause. */
#ifndef FASTDRAIN_COMPAT_H
#define FASTDRAIN_COMPAT_H

#include <linux/backing-dev.h>
#include <linux/blk-cgroup.h>
#include <linux/blkdev.h>
#include <linux/eventfd.h>
#include <linux/ftrace.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/shmem_fs.h>
#include <linux/version.h>

/* 6.8 dropped the count argument of eventfd_signal(). */
static inline void fastdrain_eventfd_signal(struct eventfd_ctx *ctx)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 8, 0)
	eventfd_signal(ctx);
#else
	eventfd_signal(ctx, 1);
#endif
}

/* 6.2 gave struct ftrace_regs its accessors. The setter that 6.1 has does nothing on arm64. */
#ifdef FASTDRAIN_HAVE_FTRACE_ACCESSORS
#define fastdrain_first_argument(fregs) ((void *)ftrace_regs_get_argument(fregs, 0))
#define fastdrain_jump_to(fregs, to) ftrace_regs_set_instruction_pointer(fregs, (unsigned long)(to))
#else
#define fastdrain_first_argument(fregs) ((void *)regs_get_kernel_argument(&(fregs)->regs, 0))
#define fastdrain_jump_to(fregs, to) instruction_pointer_set(&(fregs)->regs, (unsigned long)(to))
#endif

/* Only some architectures pass the arguments to ftrace without saving all registers. */
#ifdef CONFIG_HAVE_DYNAMIC_FTRACE_WITH_ARGS
#define FASTDRAIN_FTRACE_REGS 0
#else
#define FASTDRAIN_FTRACE_REGS FTRACE_OPS_FL_SAVE_REGS
#endif

/* within_module() would search all seven sections that a module has had since 6.4. */
static __always_inline bool fastdrain_in_own_text(unsigned long address)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 0)
	return within_module_mem_type(address, THIS_MODULE, MOD_TEXT);
#else
	return within_module_core(address, THIS_MODULE);
#endif
}

/* Since 6.9 it takes limits, and returns an error code. Here a failure is always NULL. */
static inline struct gendisk *fastdrain_alloc_disk(void)
{
#ifdef FASTDRAIN_HAVE_DISK_LIMITS
	struct gendisk *disk = blk_alloc_disk(NULL, NUMA_NO_NODE);

	return IS_ERR(disk) ? NULL : disk;
#else
	return blk_alloc_disk(NUMA_NO_NODE);
#endif
}

/* Whether a file system is mounted on @bdev. Since 6.6 they alone give their claim callbacks. */
static inline bool fastdrain_is_mounted(struct block_device *bdev)
{
#ifdef FASTDRAIN_HAVE_BD_SUPER
	return READ_ONCE(bdev->bd_super);
#else
	return READ_ONCE(bdev->bd_holder_ops);
#endif
}

/* Since 6.11 a write can be atomic, and must then stay in one piece. */
#ifndef REQ_ATOMIC
#define REQ_ATOMIC 0
#endif

/* Kernels after 6.12 set a timer's function along with the rest. */
static inline void fastdrain_timer_setup(struct hrtimer *timer,
					 enum hrtimer_restart (*function)(struct hrtimer *))
{
#ifdef FASTDRAIN_HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, function, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = function;
#endif
}

/* In 7.3, i_state is a structure with accessors. */
static inline unsigned long fastdrain_inode_state(struct inode *inode)
{
#ifdef FASTDRAIN_HAVE_INODE_STATE_ACCESSORS
	return inode_state_read_once(inode);
#else
	return READ_ONCE(inode->i_state);
#endif
}

/* In 7.3 the flags are a structure. */
static inline struct file *fastdrain_empty_file(void)
{
#ifdef EMPTY_VMA_FLAGS
	return shmem_file_setup(KBUILD_MODNAME, 0, EMPTY_VMA_FLAGS);
#else
	return shmem_file_setup(KBUILD_MODNAME, 0, 0);
#endif
}

/* The cgroup that a writeback's bios are charged to, as bio_blkcg_css() would name it. */
static inline const void *fastdrain_cgroup_of(struct writeback_control *wbc)
{
#ifdef CONFIG_CGROUP_WRITEBACK
	return wbc_blkcg_css(wbc);
#else
	return NULL;
#endif
}

/* Whether the current thread holds @lock for writing. The owner's low bits are flags. */
static inline bool fastdrain_current_owns(struct rw_semaphore *lock)
{
#ifdef CONFIG_PREEMPT_RT
	unsigned long owner = (unsigned long)READ_ONCE(lock->rwbase.rtmutex.owner);

	return (owner & ~1UL) == (unsigned long)current;
#else
	unsigned long owner = atomic_long_read(&lock->owner);

	/* Bit 0 marks a reader. */
	return (owner & ~2UL) == (unsigned long)current;
#endif
}

/* Where an inode's dirty pages are counted. The caller holds the RCU read lock. */
static inline struct bdi_writeback *fastdrain_wb_of(struct inode *inode)
{
#ifdef CONFIG_CGROUP_WRITEBACK
	return READ_ONCE(inode->i_wb) ?: &inode_to_bdi(inode)->wb;
#else
	return &inode_to_bdi(inode)->wb;
#endif
}

#endif
