// SPDX-License-Identifier: GPL-2.0
/* FastDrain's eyes: block and fsync latency, writeback reasons, who waits and who dirties. */
#include "requests.h"
#include "no_fentry.h"
#include "served.h"

char LICENSE[] SEC("license") = "GPL";
