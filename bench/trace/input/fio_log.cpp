// fio's iolog: "[TIME] FILE ACTION [OFFSET LENGTH]", with a time in version 3 only.
#include "bench/trace/input/layout.h"

namespace fastdrain::trace {
namespace {

std::optional<int> log_version(std::string_view line) {
  const std::string text = lower(strip(line));
  if (text == "fio version 2 iolog") return 2;
  return text == "fio version 3 iolog" ? std::optional(3) : std::nullopt;
}

class FioLogSource : public TextSource<FioLogSource> {
 public:
  FioLogSource(const TextInput& input, int version) : TextSource(input) {
    traits = {"fio", Level::kFile, version == 3};
  }

  bool parse(std::string_view line, Request& request) {
    if (const auto version = log_version(line)) {
      version_ = *version;
      return false;
    }
    line = strip(line);
    if (line.empty()) return false;
    if (version_ == 0) return leave_out("Title lines");
    if (version_ == 3) {
      const size_t length = std::min(line.find_first_of(" \t"), line.size());
      now_ = microseconds(line.substr(0, length));
      line.remove_prefix(length);
    }
    // From the right, as a name may have blanks.
    const std::string last = lower(take_last(line));
    if (last == "add" || last == "open" || last == "close") return false;
    const std::string_view offset = take_last(line);
    const std::string_view action = take_last(line);
    if (lower(action) == "wait") {
      now_ = std::min(now_ + microseconds(offset), Duration(int64_t{1} << 62U));
      traits.timed = true;
      return false;
    }
    const auto op = lower(action) == "sync_file_range" ? Op::kFlush : op_named(action);
    if (!op || line.empty()) throw BadRow("this is not FILE ACTION OFFSET LENGTH");
    request = {.time = now_, .target = input_.catalog.intern(line), .op = *op};
    if (*op == Op::kFlush) return true;
    request.offset = {count_in(offset, "offset")};
    request.size = {count_in(last, "length")};
    return true;
  }

 private:
  static Duration microseconds(std::string_view text) {
    if (const auto count = to_number(text, {1000}, '.', false)) return Duration(*count);
    throw BadRow(cited(text) + " is not a time in microseconds");
  }

  static std::string_view take_last(std::string_view& line) {
    const size_t begin = line.find_last_of(" \t") + 1;
    const std::string_view word = line.substr(begin);
    line = strip(line.substr(0, begin));
    return word;
  }

  int version_ = 0;
  Duration now_{};
};

}  // namespace

std::unique_ptr<Source> open_fio_log(const TextInput& input) {
  for (const std::string_view line : input.lines.head()) {
    if (const auto version = log_version(line))
      return std::make_unique<FioLogSource>(input, *version);
  }
  return nullptr;
}

}  // namespace fastdrain::trace
