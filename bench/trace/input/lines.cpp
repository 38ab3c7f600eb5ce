#include "bench/trace/input/lines.h"

#include <fmt/core.h>

namespace fastdrain::trace {
namespace {

// Small enough to stay in the CPU's cache.
constexpr size_t kRefill = size_t{128} << 10U;

// Without a mark, ASCII text shows its byte order by where its zeros are.
const char* utf16_order(std::string_view head) {
  if (head.size() < 4) return nullptr;
  if (head.starts_with("\xff\xfe") || (head[0] != 0 && head[1] == 0 && head[3] == 0))
    return "UTF-16LE";
  if (head.starts_with("\xfe\xff") || (head[0] == 0 && head[1] != 0 && head[2] == 0))
    return "UTF-16BE";
  return nullptr;
}

}  // namespace

Lines::Lines(ByteStream& bytes) : name_(bytes.name()), text_(1) {
  fetch_ = [this, &bytes](std::span<char> into) {
    return converter_ ? read_utf16(bytes, into) : bytes.read(into);
  };
  if (const char* order = utf16_order(bytes.head())) {
    iconv_t converter = iconv_open("UTF-8", order);
    check(reinterpret_cast<intptr_t>(converter), name() + ": cannot convert UTF-16");
    converter_.reset(converter);
  }
  refill();
  const std::string_view first = start();
  if (first.starts_with("\xef\xbb\xbf")) begin_ = 3;
  if (first.find('\n') == first.npos && first.find('\r') != first.npos) line_end_ = '\r';
}

Lines::Lines(std::string name, std::function<size_t(std::span<char>)> fetch)
    : name_(std::move(name)), fetch_(std::move(fetch)), are_records_(true), text_(1) {
  refill();
}

std::string Lines::place(int64_t number) const {
  if (!are_records_) return fmt::format("{}:{}", name_, number);
  return number > 1 ? fmt::format("{}: record {}", name_, number - 1) : name_;
}

std::string_view Lines::next_piece() {
  if (begin_ == end_) refill();
  const std::string_view piece = start();
  begin_ = end_;
  return piece;
}

size_t Lines::read_utf16(ByteStream& bytes, std::span<char> into) {
  const size_t kept = unconverted_.size();
  unconverted_.resize(into.size() / 2);  // UTF-8 takes at most three bytes for two
  const size_t fresh = bytes.read(std::span(unconverted_).subspan(kept));
  char* from = unconverted_.data();
  char* to = into.data();
  size_t left = kept + fresh;
  size_t room = into.size();
  const bool failed = iconv(converter_.get(), &from, &left, &to, &room) == SIZE_MAX;
  if (failed && (errno != EINVAL || fresh == 0)) {
    throw std::runtime_error(
        fmt::format("{}: damaged UTF-16 after line {}; save it as UTF-8", name(), number_));
  }
  unconverted_ = std::string(from, left);
  return into.size() - room;
}

bool Lines::refill() {
  end_ -= begin_;
  std::memmove(text_.data(), &text_[std::exchange(begin_, 0)], end_);
  if (end_ > kLongest) {
    throw std::runtime_error(place(number_ + 1) +
                             ": the line is longer than 1 MiB; is this a trace?");
  }
  text_.resize(std::max(text_.size(), end_ + kRefill + sizeof(uint64_t) + 1));
  const std::span room(&text_[end_], kRefill);
  const size_t size = fetch_(room);
  end_ += size;
  if (size == 0 && end_ > 0) text_[end_++] = line_end_;
  return end_ > 0;
}

std::vector<std::string_view> Lines::head() const {
  constexpr size_t kMost = 500;
  std::vector<std::string_view> lines;
  for (std::string_view rest(&text_[begin_], end_ - begin_); !rest.empty();) {
    const size_t stop = rest.find(line_end_);
    const bool cut = stop == rest.npos && end_ >= kRefill / 4 && !lines.empty();
    if (cut || lines.size() == kMost) break;
    std::string_view& line = lines.emplace_back(rest.substr(0, stop));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    while (line.ends_with('\r')) line.remove_suffix(1);
  }
  return lines;
}

}  // namespace fastdrain::trace
