// The one way in for traces: any files, in any format, as one stream in the order of time.
#pragma once

#include <functional>

#include "bench/trace/input/completions.h"
#include "bench/trace/input/sorted_file.h"

namespace fastdrain::trace {

inline constexpr std::array kFormats{
    "msr",      "spc",       "blkparse",     "blktrace",       "disksim", "wpa",
    "procmon",  "strace",    "cloudphysics", "mobile",         "systor",  "fiu",
    "fio",      "fastdrain", "csv",          "blkparse-bytes", "ftrace",  "perf",
    "biosnoop", "fio-log",   "alibaba",      "tencent",        "iosnoop", "vscsi",
    "thesios",  "json"};

class Reader {
 public:
  // "-" is stdin. "sda" stands for all of sda.blktrace.*, if there is no such file itself.
  explicit Reader(const std::vector<std::string>& paths, ReadOptions options = {});
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  // Empty at the end, and valid until the next call. Time counts from the first request. Throws at
  // a bad row, and if there is no request at all.
  std::span<const Request> next();

  template <typename Visit>
  void for_each(Visit visit) {
    for (auto batch = next(); !batch.empty(); batch = next()) {
      for (const Request& request : batch) visit(request);
    }
  }

  [[nodiscard]] Level level() const { return level_; }
  [[nodiscard]] const std::string& names() const { return names_; }
  [[nodiscard]] std::string format() const;
  // Final only at the end.
  [[nodiscard]] bool timed() const;
  [[nodiscard]] Catalog& catalog() { return catalog_; }

  // Called now and then with the bytes read, and the bytes in all or 0.
  std::function<void(int64_t, int64_t)> on_progress;

 private:
  struct Cursor {
    std::unique_ptr<SortedFile> file;
    std::span<Request> batch{};
    std::optional<Duration> origin{};
  };

  void advance(Cursor& cursor) const;
  std::span<Request> merge();
  std::span<Request> settle();
  [[nodiscard]] bool is_chosen(const Request& request) const;
  std::span<Request> choose();
  [[noreturn]] void refuse_as_empty() const;

  ReadOptions options_;
  Catalog catalog_;
  std::vector<Cursor> cursors_;
  std::string names_;
  Level level_ = Level::kBlock;
  bool mixed_ = false;  // different formats have different clocks, so each file starts at 0
  bool started_ = false;
  std::optional<Completions> completions_;
  std::vector<uint8_t> has_only_;  // by target: whether its name has the text of --only
  std::vector<Request> merged_;
  std::vector<Request> settled_;
  std::optional<Duration> origin_;
};

}  // namespace fastdrain::trace
