// One file of a trace, in any format, in the order of time.
#pragma once

#include "bench/trace/input/source.h"

namespace fastdrain::trace {

class SortedFile {
 public:
  // A request may come up to `window` requests too late.
  SortedFile(const std::string& path, Catalog& catalog, const ReadOptions& options, size_t window);

  // Empty at the end. Valid until the next call.
  std::span<Request> next();

  // Null for an empty file.
  [[nodiscard]] const Traits* traits() const { return source_ ? &source_->traits : nullptr; }
  [[nodiscard]] const ByteStream& bytes() const { return bytes_; }

 private:
  void detect(const ReadOptions& options);
  [[noreturn]] void refuse(const ReadOptions& options);
  void read_sorted(std::vector<Request>& requests);

  Catalog& catalog_;
  ByteStream bytes_;
  std::unique_ptr<Lines> lines_;
  std::unique_ptr<Lines> json_rows_;
  std::unique_ptr<Source> source_;
  size_t window_;
  bool started_ = false;
  std::vector<Request> older_;
  std::vector<Request> newer_;
  Duration given_until_{};
};

}  // namespace fastdrain::trace
