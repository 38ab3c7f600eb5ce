// The lines of a text, whatever its byte-order mark, UTF-16 or line ends.
#pragma once

#include <iconv.h>

#include <cstring>
#include <functional>
#include <optional>
#include <vector>

#include "bench/trace/input/byte_stream.h"

namespace fastdrain::trace {

class Lines {
 public:
  static constexpr size_t kLongest = size_t{1} << 20U;

  explicit Lines(ByteStream& bytes);
  // Of a table that `fetch` makes from a file's records: a header, and then a line for each.
  Lines(std::string name, std::function<size_t(std::span<char>)> fetch);
  Lines(const Lines&) = delete;
  Lines& operator=(const Lines&) = delete;

  // Valid until the next call. A line end follows it in memory, and then seven readable bytes.
  std::optional<std::string_view> next() {
    const void* stop = nullptr;
    while ((stop = std::memchr(&text_[begin_], line_end_, end_ - begin_)) == nullptr) {
      if (!refill()) return std::nullopt;
    }
    std::string_view line(&text_[begin_], static_cast<const char*>(stop));
    begin_ += line.size() + 1;
    ++number_;
    while (line.ends_with('\r')) line.remove_suffix(1);
    return line;
  }

  // In place of next(), for a text that need not have lines. Empty at the end.
  std::string_view next_piece();

  // The first piece. Only before next().
  [[nodiscard]] std::string_view start() const { return {&text_[begin_], end_ - begin_}; }
  // The first lines, to tell the format by. Only before next().
  [[nodiscard]] std::vector<std::string_view> head() const;
  [[nodiscard]] int64_t number() const { return number_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool was_utf16() const { return converter_ != nullptr; }
  [[nodiscard]] bool are_records() const { return are_records_; }
  // Where an error says that the line with this number is.
  [[nodiscard]] std::string place(int64_t number) const;

 private:
  bool refill();
  size_t read_utf16(ByteStream& bytes, std::span<char> into);

  std::string name_;
  std::function<size_t(std::span<char>)> fetch_;
  bool are_records_ = false;
  Owned<void, iconv_close> converter_;
  std::string unconverted_;
  std::vector<char> text_;
  size_t begin_ = 0;
  size_t end_ = 0;
  char line_end_ = '\n';
  int64_t number_ = 0;
};

}  // namespace fastdrain::trace
