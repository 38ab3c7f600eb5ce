// The daemon's one io_uring: every wait, for descriptors, drives and time, goes through it.
#pragma once

#include <poll.h>

#include <functional>
#include <unordered_map>

#include "daemon/runtime/mailbox.h"
#include "fastdrain/ring.h"

namespace fastdrain {

class EventLoop {
 public:
  using Callback = std::function<void(int result)>;
  using Token = uint64_t;

  EventLoop() {
    whenever_ready(mailbox_->bell(), POLLIN, [this] { mailbox_->answer_all(); });
  }

  // Shared, since an errand may outlive the loop.
  [[nodiscard]] const std::shared_ptr<Mailbox>& mailbox() const { return mailbox_; }

  // Calls back once.
  Token when_ready(int fd, unsigned events, Callback callback) {
    io_uring_sqe& entry = ring_.prepare();
    io_uring_prep_poll_add(&entry, fd, events);
    entry.user_data = remember(std::move(callback));
    return entry.user_data;
  }

  // Calls back each time, for as long as the loop lives. `callback` must consume the event.
  void whenever_ready(int fd, unsigned events, const std::function<void()>& callback) {
    when_ready(fd, events, [=, this](int result) {
      check_negated(result, "poll");
      callback();
      whenever_ready(fd, events, callback);
    });
  }

  // For a token from when_ready(). Its callback will not run.
  void cancel(Token token) {
    if (callbacks_.erase(token) > 0) io_uring_prep_poll_remove(&ring_.prepare(), token);
  }

  // `callback` must keep alive whatever memory the command points to.
  template <typename Payload>
  void command(int fd, uint32_t operation, const Payload& payload, Callback callback) {
    ring_.prepare_command(fd, operation, payload, remember(std::move(callback)));
  }

  // For an operation that may block. `prepare` fills in the entry.
  template <typename Prepare>
  void in_worker(const Prepare& prepare, Callback callback) {
    io_uring_sqe& entry = ring_.prepare();
    prepare(&entry);
    entry.flags |= IOSQE_ASYNC;
    entry.user_data = remember(std::move(callback));
  }

  void run_once(Instant deadline) {
    ring_.wait(deadline, [this](Token token, int result) {
      if (const auto entry = callbacks_.extract(token)) entry.mapped()(result);
    });
  }

 private:
  Token remember(Callback callback) {
    callbacks_[++last_token_] = std::move(callback);
    return last_token_;
  }

  std::unordered_map<Token, Callback> callbacks_;
  Token last_token_ = 0;
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();
  Ring ring_{256};
};

}  // namespace fastdrain
