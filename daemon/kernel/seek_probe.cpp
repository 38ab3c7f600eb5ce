#include "daemon/kernel/seek_probe.h"

#include <fcntl.h>

#include "fastdrain/module_abi.h"

namespace fastdrain {
namespace {

// No disk crosses a third of its platter this quickly, and flash and cloud volumes mostly do.
constexpr Duration kLeastSeek = 4ms;
// Enough for a drive without a head to answer one quickly.
constexpr int64_t kSeekReads = 8;
// A multiple of any drive's block.
constexpr Bytes kSeekRead = 4_KiB;
// More than commits write meanwhile.
constexpr Bytes kBusyWrites = 2_MiB;
constexpr Duration kAttemptSpacing = 10s;

// Returns 1 if every read took as long as a seek, 0 if one did not, or a negated errno.
int reads_are_slow(const std::string& device, Bytes size) {
  const OwnedFd file = OwnedFd::try_open(device, O_RDONLY | O_DIRECT | O_NONBLOCK | O_CLOEXEC);
  if (!file) return -errno;
  alignas(kSeekRead.count) std::array<char, kSeekRead.count> block{};
  const Bytes eighth = kSeekRead * (size.count / kSeekRead.count / kSeekReads);
  for (int64_t i = 1; i <= kSeekReads; ++i) {
    // The middles of the eighths, in the order 3, 6, 1, 4...: the ends are often cached.
    const Bytes offset =
        eighth * (3 * i % kSeekReads) + kSeekRead * (eighth.count / kSeekRead.count / 2);
    const Instant began = Clock::now();
    if (pread(file.get(), block.data(), block.size(), offset.count) < 0) return -errno;
    if (Clock::now() - began < kLeastSeek) return 0;
  }
  return 1;
}

// The module keeps the queue of large reads short. That of small ones waits for our answer.
bool was_flooded(const SeekProbe::Traffic& before, const SeekProbe::Traffic& after, Duration span) {
  const int64_t reads = after.reads - before.reads;
  const bool small = after.read - before.read <= Bytes{FASTDRAIN_SMALL_REQUEST} * reads;
  return after.written - before.written >= kBusyWrites || (small && kLeastSeek * reads > span);
}

}  // namespace

void SeekProbe::ask(const std::string& device, Bytes size, Instant now,
                    const std::function<Traffic()>& traffic) {
  if (seeks() || now < next_attempt_ || !under_way_.expired()) return;
  next_attempt_ = now + kAttemptSpacing;
  const auto path = std::make_shared<const std::string>(device);
  under_way_ = path;
  loop_.in_thread(
      [device, size] { return reads_are_slow(device, size); },
      [path, traffic, now, before = traffic(), seeks = seeks_](int slow) {
        if (slow == 0 || (slow == 1 && !was_flooded(before, traffic(), Clock::now() - now)))
          *seeks = slow == 1;
      });
}

}  // namespace fastdrain
