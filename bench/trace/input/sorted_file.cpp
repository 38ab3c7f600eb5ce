#include "bench/trace/input/sorted_file.h"

#include "bench/trace/input/json_rows.h"
#include "bench/trace/input/missing_column.h"

namespace fastdrain::trace {

SortedFile::SortedFile(const std::string& path, Catalog& catalog, const ReadOptions& options,
                       size_t window)
    : catalog_(catalog), bytes_(path), window_(window) {
  if (bytes_.head().empty()) {
    ++catalog.notes["Empty files"];
    return;
  }
  constexpr size_t kTarMagicAt = 257;
  if (bytes_.head().find("ustar") == kTarMagicAt && bytes_.head().find('\0') < kTarMagicAt)
    throw std::runtime_error(bytes_.name() +
                             " is a tar archive; unpack it, and name the traces in it");
  detect(options);
  if (!source_) refuse(options);
}

void SortedFile::refuse(const ReadOptions& options) {
  if (const auto fault = missing_column({json_rows_ ? *json_rows_ : *lines_, catalog_, options}))
    throw std::runtime_error(*fault);
  const auto head = json_rows_ ? json_rows_->head() : lines_->head();
  const auto first = std::ranges::find_if(head, [](auto line) { return !strip(line).empty(); });
  const std::string_view start = first != head.end() ? *first : "";
  const std::string problem =
      !options.format.empty() ? "this is not in the format " + options.format
      : bytes_.head().find('\0') != std::string_view::npos && !lines_->was_utf16()
          ? "this is binary, and neither blktrace nor vscsi; export the trace as text with the "
            "tool "
            "that wrote it, or unpack it if it is an archive"
      : !options.columns.empty()
          ? "no row has the columns of --columns, and an op and a size"
          : "the format is not known; for a table, name its columns with --columns";
  throw std::runtime_error(fmt::format("{}:{}: {}; it begins {}", bytes_.name(),
                                       first - head.begin() + 1, problem, cited(start)));
}

void SortedFile::detect(const ReadOptions& options) {
  const auto may_be = [&](std::string_view format) {
    return options.columns.empty() && (options.format.empty() || options.format == format);
  };
  if (may_be("blktrace")) source_ = open_blktrace(bytes_, catalog_, options);
  if (!source_ && may_be("vscsi")) source_ = open_vscsi(bytes_, catalog_, options);
  if (source_) return;
  lines_ = std::make_unique<Lines>(bytes_);
  const TextInput input{*lines_, catalog_, options};
  json_rows_ = open_json_rows(input.lines, catalog_);
  if (json_rows_) {
    source_ = open_table({*json_rows_, catalog_, options});
    return;
  }
  if (may_be("fio")) source_ = open_fio_log(input);
  for (const char* format : {"blkparse", "blkparse-bytes", "ftrace", "perf"}) {
    if (!source_ && may_be(format)) source_ = open_block_events(input, format);
  }
  for (const char* format : {"biosnoop", "iosnoop"}) {
    if (!source_ && may_be(format)) source_ = open_snoop(input, format);
  }
  if (!source_ && may_be("strace")) source_ = open_strace(input);
  if (!source_) source_ = open_table(input);
}

void SortedFile::read_sorted(std::vector<Request>& requests) {
  requests.clear();
  if (source_) source_->read(requests, window_);
  if (!std::ranges::is_sorted(requests, {}, &Request::time))
    std::ranges::stable_sort(requests, {}, &Request::time);
}

// One window is held back, and merged with the next if they overlap.
std::span<Request> SortedFile::next() {
  if (!std::exchange(started_, true)) read_sorted(newer_);
  std::swap(older_, newer_);
  read_sorted(newer_);
  if (older_.empty()) return {};
  if (!newer_.empty() && newer_.front().time < older_.back().time) {
    std::vector<Request> both(older_.size() + newer_.size());
    std::ranges::merge(older_, newer_, both.begin(), {}, &Request::time, &Request::time);
    std::copy_n(both.begin(), older_.size(), older_.begin());
    std::copy(both.begin() + std::ssize(older_), both.end(), newer_.begin());
  }
  for (auto late = older_.begin(); late != older_.end() && late->time < given_until_; ++late) {
    late->time = given_until_;
    ++catalog_
          .notes["Requests so far out of order that they got a later time, which --sort avoids"];
  }
  given_until_ = older_.back().time;
  return older_;
}

}  // namespace fastdrain::trace
