#include "daemon/runtime/log.h"

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <sys/stat.h>
#include <systemd/sd-journal.h>
#include <unistd.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "daemon/runtime/printable.h"
#include "fastdrain/units.h"

namespace fastdrain {
namespace {

constexpr size_t kMostQueuedLines = 512;

struct LogLine {
  std::string text;
  std::vector<std::string> fields{};  // if any, all that the journal is to get
};

struct LogQueue {
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<LogLine> lines;  // the first is being written
  size_t dropped = 0;
  bool served = false;
};

// Never destroyed, as its thread is never joined.
LogQueue& log_queue() {
  static LogQueue* const queue = std::make_unique<LogQueue>().release();
  return *queue;
}

// The variable is inherited, and so it names the stream: see systemd.exec(5).
bool stderr_is_the_journal() {
  const char* named = std::getenv("JOURNAL_STREAM");
  struct stat stream {};
  return named != nullptr && fstat(STDERR_FILENO, &stream) == 0 &&
         named == fmt::format("{}:{}", stream.st_dev, stream.st_ino);
}

LogLine line_of(Priority priority, const std::string& message,
                std::vector<std::string> fields = {}) {
  static const bool journal = stderr_is_the_journal();
  if (!journal) return {fmt::format("fastdraind: {}\n", printable(message))};
  if (!fields.empty()) {
    fields.push_back("MESSAGE=" + printable(message));
    fields.push_back(fmt::format("PRIORITY={}", static_cast<int>(priority)));
  }
  return {fmt::format("<{}>{}\n", static_cast<int>(priority), printable(message)),
          std::move(fields)};
}

// Not through stdio, whose lock a stuck write would hold at exit.
void write_line(const LogLine& line) {
  std::vector<iovec> fields;
  fields.reserve(line.fields.size());
  for (const std::string& field : line.fields)
    fields.push_back({const_cast<char*>(field.data()), field.size()});
  if (!fields.empty() && sd_journal_sendv(fields.data(), static_cast<int>(fields.size())) == 0)
    return;
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, line.text.data(), line.text.size());
}

[[noreturn]] void write_queued_lines() {
  LogQueue& queue = log_queue();
  for (std::unique_lock lock(queue.mutex);;) {
    queue.changed.wait(lock, [&] { return !queue.lines.empty(); });
    const LogLine line = queue.lines.front();
    lock.unlock();
    write_line(line);
    lock.lock();
    queue.lines.pop_front();
    if (const size_t dropped = std::exchange(queue.dropped, 0)) {
      queue.lines.push_back(
          line_of(Priority::kWarning, fmt::format("the log stalled; {} lines are lost", dropped)));
    }
    queue.changed.notify_all();
  }
}

}  // namespace

void log_line(Priority priority, const std::string& message, std::vector<std::string> fields) {
  LogLine line = line_of(priority, message, std::move(fields));
  LogQueue& queue = log_queue();
  const std::lock_guard lock(queue.mutex);
  if (!queue.served) {
    write_line(line);
  } else if (queue.lines.size() < kMostQueuedLines) {
    queue.lines.push_back(std::move(line));
    queue.changed.notify_all();
  } else {
    ++queue.dropped;
  }
}

BackgroundLog::BackgroundLog() {
  const std::lock_guard lock(log_queue().mutex);
  if (!log_queue().served) std::thread(write_queued_lines).detach();
  log_queue().served = true;
}

BackgroundLog::~BackgroundLog() {
  LogQueue& queue = log_queue();
  std::unique_lock lock(queue.mutex);
  queue.changed.wait_for(lock, 1s, [&] { return queue.lines.empty(); });
}

}  // namespace fastdrain
