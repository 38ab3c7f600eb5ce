// fastdrainctl top: the status, refreshed in place.
#pragma once

#include "daemon/client/client.h"
#include "fastdrain/units.h"

namespace fastdrain::ctl {

struct TopOptions {
  Duration interval = 1s;
  int count = 0;  // 0: until q or Ctrl-C
  bool as_json = false;
};

// Into a pipe, or as JSON, it prints one state after another instead.
void run_top(const Client& client, const TopOptions& options);

}  // namespace fastdrain::ctl
