// A file of our own in the user's directory, with O_DIRECT through io_uring.
//
// It has no name, so it goes with this process however that ends.
#pragma once

#include <atomic>

#include "bench/profile/method/target.h"
#include "fastdrain/ring.h"

namespace fastdrain::profile {

class FileTarget : public Target {
 public:
  // It refuses to write beyond `budget`, and throws if the user interrupts.
  FileTarget(const std::string& directory, Bytes largest_request, Bytes budget);

  void allocate(Bytes size);
  void shrink(Bytes size);

  [[nodiscard]] Instant now() const override { return Clock::now(); }
  void submit(const Transfer& transfer) override;
  void await_one() override;
  void flush() override;
  void sleep(Duration time) override;

  // For any thread.
  [[nodiscard]] Bytes written() const { return {written_}; }

 private:
  std::string directory_;
  Bytes budget_;
  OwnedFd file_;
  Mapping source_;
  Mapping sink_;
  Ring ring_{128};
  int completed_ = 0;
  std::atomic<int64_t> written_ = 0;
};

}  // namespace fastdrain::profile
