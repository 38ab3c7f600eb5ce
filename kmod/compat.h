/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels, with its cause. */
#ifndef FASTDRAIN_COMPAT_H
#define FASTDRAIN_COMPAT_H

#include <linux/eventfd.h>
#include <linux/task_work.h>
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

/* Kbuild looks task_work_add() up in Module.symvers. */
#ifdef FASTDRAIN_HAVE_TASK_WORK
#define FASTDRAIN_FEATURES FASTDRAIN_FEATURE_PAUSE
static inline int fastdrain_run_on_resume(struct callback_head *work)
{
	return task_work_add(current, work, TWA_RESUME);
}
#else
#define FASTDRAIN_FEATURES 0
static inline int fastdrain_run_on_resume(struct callback_head *work)
{
	return -EOPNOTSUPP;
}
#endif

#endif
