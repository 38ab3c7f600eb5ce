// An owned io_uring with the large entries that passthrough commands need.
#pragma once

#include <liburing.h>

#include <cstring>
#include <optional>

#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain {

class Ring {
 public:
  explicit Ring(unsigned entries) {
    check_negated(io_uring_queue_init(entries, &ring_, IORING_SETUP_SQE128 | IORING_SETUP_CQE32),
                  "cannot set up io_uring (it needs Linux 5.19, and kernel.io_uring_disabled=0)");
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { io_uring_queue_exit(&ring_); }

  // A zeroed entry, which the next wait() or submit() submits.
  io_uring_sqe& prepare() {
    io_uring_sqe* entry = nullptr;
    while ((entry = io_uring_get_sqe(&ring_)) == nullptr) submit();
    std::memset(static_cast<void*>(entry), 0, kEntrySize);
    return *entry;
  }

  template <typename Payload>
  void prepare_command(int fd, uint32_t operation, const Payload& payload, uint64_t token) {
    static_assert(offsetof(io_uring_sqe, cmd) + sizeof(Payload) <= kEntrySize);
    io_uring_sqe& entry = prepare();
    entry.opcode = IORING_OP_URING_CMD;
    entry.fd = fd;
    entry.cmd_op = operation;
    entry.user_data = token;
    std::memcpy(reinterpret_cast<char*>(&entry) + offsetof(io_uring_sqe, cmd), &payload,
                sizeof(payload));
  }

  // Submits, waits for a completion or the deadline, and calls handle(token, result) for each.
  template <typename Handler>
  void wait(std::optional<Instant> deadline, Handler handle) {
    const Duration left = deadline ? std::max(*deadline - Clock::now(), Duration(0)) : 24h;
    __kernel_timespec timeout{.tv_sec = left / 1s, .tv_nsec = (left % 1s).count()};
    io_uring_cqe* done = nullptr;
    const int result = io_uring_submit_and_wait_timeout(&ring_, &done, 1, &timeout, nullptr);
    if (result != -ETIME && result != -EINTR) check_negated(result, "io_uring");
    reap(handle);
  }

  // The same in steps, for a caller that sleeps in poll(). The descriptor is readable while there
  // are completions to reap.
  void submit() { check_negated(io_uring_submit(&ring_), "io_uring"); }
  [[nodiscard]] int descriptor() const { return ring_.ring_fd; }
  template <typename Handler>
  void reap(Handler handle) {
    io_uring_cqe* done = nullptr;
    while (io_uring_peek_cqe(&ring_, &done) == 0) {
      const uint64_t token = done->user_data;
      const int outcome = done->res;
      io_uring_cqe_seen(&ring_, done);
      handle(token, outcome);
    }
  }

 private:
  static constexpr size_t kEntrySize = 128;
  io_uring ring_{};
};

}  // namespace fastdrain
