// The daemon's one place to wait, for descriptors, drives and time.
//
// It sleeps in ppoll(). The kernel would count a sleep in io_uring_enter() as I/O wait whenever a
// request is pending, and an idle daemon would then look like a stalled drive. Commands to drives
// go through an io_uring whose descriptor is polled with the rest, or through threads where
// io_uring is switched off.
#pragma once

#include <poll.h>

#include <functional>
#include <map>
#include <optional>

#include "daemon/runtime/mailbox.h"
#include "fastdrain/ring.h"

namespace fastdrain {

class EventLoop {
 public:
  // Gets a result of zero or more, or a negated errno.
  using Callback = std::function<void(int result)>;
  using Token = uint64_t;

  EventLoop();

  // Shared, since an errand may outlive the loop.
  [[nodiscard]] const std::shared_ptr<Mailbox>& mailbox() const { return mailbox_; }

  // Calls back once.
  Token when_ready(int fd, short events, std::function<void()> callback);
  // Calls back each time, for as long as the loop lives. `callback` must consume the event.
  void whenever_ready(int fd, short events, const std::function<void()>& callback);
  // For a token from when_ready(). Its callback will not run.
  void cancel(Token token) { polls_.erase(token); }

  // command() and in_worker() need it.
  [[nodiscard]] bool has_io_uring() const { return ring_.has_value(); }

  // `callback` must keep alive whatever memory the command points to.
  template <typename Payload>
  void command(int fd, uint32_t operation, const Payload& payload, Callback callback) {
    ring_->prepare_command(fd, operation, payload, remember(std::move(callback)));
  }

  // For an operation that may block. `prepare` fills in the entry.
  template <typename Prepare>
  void in_worker(const Prepare& prepare, Callback callback) {
    io_uring_sqe& entry = ring_->prepare();
    prepare(&entry);
    entry.flags |= IOSQE_ASYNC;
    entry.user_data = remember(std::move(callback));
  }

  // Runs `call`, which may block, in a thread of its own, and then `callback` in the loop.
  void in_thread(const std::function<int()>& call, Callback callback);

  void run_once(Instant deadline);

 private:
  struct Poll {
    pollfd wanted;
    std::function<void()> callback;
  };

  Token remember(Callback callback);
  void complete(Token token, int result);

  std::map<Token, Poll> polls_;
  std::map<Token, Callback> operations_;
  std::vector<Token> unstarted_;  // operations for which there was no thread
  Token last_token_ = 0;
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  std::optional<Ring> ring_;
};

}  // namespace fastdrain
