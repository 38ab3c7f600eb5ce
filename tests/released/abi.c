// Prints the module ABI of the first release, as the present header has it.
#include <stddef.h>
#include <stdio.h>

#include "fastdrain/module_abi.h"

#define VALUE(name) printf("abi %s = %llu\n", #name, (unsigned long long)(name))
#define FIELD(type, name)                                                                        \
  printf("abi %s.%s at %zu, %zu bytes\n", #type, #name, offsetof(struct fastdrain_##type, name), \
         sizeof(((struct fastdrain_##type*)0)->name))

static void print_values(void) {
  VALUE(FASTDRAIN_ABI_VERSION);
  VALUE(FASTDRAIN_MAX_DRIVES);
  VALUE(FASTDRAIN_MAX_EXEMPT);
  VALUE(FASTDRAIN_MIN_HEARTBEAT_MS);
  VALUE(FASTDRAIN_MAX_HEARTBEAT_MS);
  VALUE(FASTDRAIN_MIN_RATE);
  VALUE(FASTDRAIN_MAX_RATE);
  VALUE(FASTDRAIN_MIN_STEP);
  VALUE(FASTDRAIN_MAX_STEP);
  VALUE(FASTDRAIN_FEATURE_PAUSE);
  VALUE(FASTDRAIN_STATE_RATIOS_OVERRIDDEN);
  VALUE(FASTDRAIN_STATE_EXPIRED);
  VALUE(FASTDRAIN_IOCTL_TYPE);
  VALUE(FASTDRAIN_HELLO);
  VALUE(FASTDRAIN_HEARTBEAT);
  VALUE(FASTDRAIN_WATCH);
  VALUE(FASTDRAIN_FORGET);
  VALUE(FASTDRAIN_PACE);
  VALUE(FASTDRAIN_RATIOS);
  VALUE(FASTDRAIN_STATS);
  VALUE(FASTDRAIN_EVENT_BURST_BEGIN);
  VALUE(FASTDRAIN_EVENT_BURST_END);
  VALUE(FASTDRAIN_EVENT_DRAIN_BEGIN);
  VALUE(FASTDRAIN_BURST_OTHER);
  VALUE(FASTDRAIN_BURST_BACKGROUND);
  VALUE(FASTDRAIN_BURST_PERIODIC);
  VALUE(FASTDRAIN_BURST_SYNC);
}

int main(void) {
  print_values();
  FIELD(hello, version);
  FIELD(hello, heartbeat_ms);
  FIELD(hello, eventfd);
  FIELD(hello, features);
  FIELD(heartbeat, state);
  FIELD(watch, drive);
  FIELD(watch, fd);
  FIELD(pace, drive);
  FIELD(pace, step);
  FIELD(pace, rate);
  FIELD(pace, backlog);
  FIELD(pace, window);
  FIELD(pace, allowance);
  FIELD(pace, exempt);
  FIELD(ratios, dirty_ratio);
  FIELD(ratios, background_ratio);
  FIELD(stats, drive);
  FIELD(stats, paused_writers);
  FIELD(stats, dirty);
  FIELD(stats, writeback);
  FIELD(stats, largest_step);
  FIELD(stats, drained);
  FIELD(stats, pauses);
  FIELD(stats, paused_ns);
  FIELD(stats, bursts);
  FIELD(event, type);
  FIELD(event, drive);
  FIELD(event, reason);
  FIELD(event, lost);
  FIELD(event, dirty_pages);
  FIELD(event, time_ns);
}
