// Finds a drive's buffer, its SLC cache, its rates and its latencies.
//
// A long sequential write runs at the link's speed until the buffer is full, then at the speed of
// SLC until that is, and then at the sustained rate. One curve cannot tell a buffer from a cache.
// So a second write follows, once the buffer has emptied and before the cache can: its head start
// over the sustained rate is the buffer. Any further head start of the first is the cache.
#pragma once

#include "bench/profile/method/patterns.h"
#include "fastdrain/drive_profile.h"

namespace fastdrain::profile {

struct Survey {
  Features features;
  Bytes file;  // how much of it has been written
};

// The target is an empty file of size `file`, which is at least Patterns::least_file().
Survey survey(Target& target, Bytes file, Bytes test_size);
Bytes most_written_by_survey(Bytes file, Bytes test_size);
// Writes the file and measures nothing.
void fill(Target& target, Bytes file);

}  // namespace fastdrain::profile
