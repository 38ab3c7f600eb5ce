/* SPDX-License-Identifier: GPL-2.0 */
/* What bpf/recorder.bpf.c and 'fastdrain-trace record' tell each other. */
#ifndef FASTDRAIN_RECORDER_RECORDS_H
#define FASTDRAIN_RECORDER_RECORDS_H

#include <linux/types.h>

#define FASTDRAIN_NAME_BYTES 1024
#define FASTDRAIN_NAME_PART 256
#define FASTDRAIN_SYSCALLS 512

enum fastdrain_recorded_op {
  FASTDRAIN_OP_READ,
  FASTDRAIN_OP_WRITE,
  FASTDRAIN_OP_FLUSH,
  FASTDRAIN_OP_DISCARD
};

/* What a system call is to the recorder: flags, and its op in the lowest bits. */
#define FASTDRAIN_CALL_OP 3
#define FASTDRAIN_CALL_RECORDED 4
#define FASTDRAIN_CALL_POSITIONAL 8

enum fastdrain_task_mark { FASTDRAIN_TASK_RECORDED = 1, FASTDRAIN_TASK_RECORDER };

/* Unknown values are -1. */
struct fastdrain_recorded_request {
  __s64 time_ns;
  __s64 latency_ns;
  __s64 offset;
  __s64 size;
  __s64 file_size;
  __u64 target;
  __u32 op;
  __u32 is_file;
};

/* Comes before a target's first request. A path's parts are listed from the last, each with a 0. */
struct fastdrain_recorded_name {
  __u64 target;
  __u32 length;
  __u32 whole;
  char parts[FASTDRAIN_NAME_BYTES + FASTDRAIN_NAME_PART];
};

#endif
