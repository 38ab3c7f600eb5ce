// How other threads reach the control loop, which alone touches the daemon's state.
#pragma once

#include <sys/eventfd.h>

#include <functional>
#include <future>
#include <mutex>
#include <vector>

#include "fastdrain/owned.h"

namespace fastdrain {

class Mailbox {
 public:
  // Runs `question` in the loop, and returns its result or throws its exception. Once the loop has
  // ended this never returns, so a question may refer to whatever lives as long as the loop.
  template <typename Question>
  auto ask(Question question) {
    const auto task = std::make_shared<std::packaged_task<decltype(question())()>>(question);
    auto answer = task->get_future();
    {
      const std::lock_guard lock(mutex_);
      questions_.emplace_back([task] { (*task)(); });
    }
    eventfd_write(bell_.get(), 1);
    return answer.get();
  }

  // The loop's side. Each thread has one question at a time, which bounds the work.
  [[nodiscard]] int bell() const { return bell_.get(); }
  void answer_all() {
    eventfd_t rings = 0;
    eventfd_read(bell_.get(), &rings);
    std::unique_lock lock(mutex_);
    const auto questions = std::exchange(questions_, {});
    lock.unlock();
    for (const auto& question : questions) question();
  }

 private:
  OwnedFd bell_{check(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")};
  std::mutex mutex_;
  std::vector<std::function<void()>> questions_;
};

}  // namespace fastdrain
