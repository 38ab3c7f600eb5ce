#include "daemon/runtime/event_loop.h"

#include "daemon/runtime/errand.h"

namespace fastdrain {
namespace {

constexpr unsigned kRingEntries = 256;

}  // namespace

EventLoop::EventLoop() {
  whenever_ready(mailbox_->bell(), POLLIN, [this] { mailbox_->answer_all(); });
  try {
    ring_.emplace(kRingEntries);
    whenever_ready(ring_->descriptor(), POLLIN, [this] {
      ring_->reap([this](Token token, int result) { complete(token, result); });
    });
  } catch (const std::system_error& error) {
    log("io_uring is not available ({}); using threads instead", error.code().message());
  }
}

EventLoop::Token EventLoop::when_ready(int fd, short events, std::function<void()> callback) {
  polls_[++last_token_] = {{fd, events, 0}, std::move(callback)};
  return last_token_;
}

void EventLoop::whenever_ready(int fd, short events, const std::function<void()>& callback) {
  when_ready(fd, events, [=, this] {
    callback();
    whenever_ready(fd, events, callback);
  });
}

EventLoop::Token EventLoop::remember(Callback callback) {
  operations_[++last_token_] = std::move(callback);
  return last_token_;
}

void EventLoop::complete(Token token, int result) {
  if (const auto entry = operations_.extract(token)) entry.mapped()(result);
}

void EventLoop::in_thread(const std::function<int()>& call, Callback callback) {
  const Token token = remember(std::move(callback));
  const bool started = run_errand([this, call, token, mailbox = mailbox_] {
    const int result = call();
    mailbox->ask([&] { complete(token, result); });
  });
  if (!started) unstarted_.push_back(token);
}

void EventLoop::run_once(Instant deadline) {
  for (const Token token : std::exchange(unstarted_, {})) complete(token, -EAGAIN);
  if (ring_) ring_->submit();

  std::vector<Token> tokens;
  std::vector<pollfd> descriptors;
  for (const auto& [token, poll] : polls_) {
    tokens.push_back(token);
    descriptors.push_back(poll.wanted);
  }
  const Duration left = std::max(deadline - Clock::now(), Duration(0));
  const timespec timeout{.tv_sec = left / 1s, .tv_nsec = (left % 1s).count()};
  const int ready = ppoll(descriptors.data(), descriptors.size(), &timeout, nullptr);
  if (ready < 0 && errno == EINTR) return;
  check(ready, "ppoll");

  // A callback may cancel a later one.
  for (size_t i = 0; i < tokens.size(); ++i) {
    if (descriptors[i].revents == 0) continue;
    if (const auto entry = polls_.extract(tokens[i])) entry.mapped().callback();
  }
}

}  // namespace fastdrain
