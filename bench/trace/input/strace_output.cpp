#include "bench/trace/input/strace_output.h"

#include <fmt/core.h>

namespace fastdrain::trace {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

// Where a write to stdout or stderr begins.
size_t find_output_call(std::string_view text) {
  for (size_t at = 0; (at = text.find("write", at)) != kNowhere; ++at) {
    const std::string_view rest = text.substr(at + (text.substr(at).starts_with("writev") ? 6 : 5));
    for (const char* start : {"(1, ", "(2, ", "(1<", "(2<"}) {
      if (rest.starts_with(start)) return at;
    }
  }
  return kNowhere;
}

// Where ") = 9" or "<unfinished ...>" begins.
size_t end_of_call(std::string_view text) {
  if (text.ends_with("...>")) return text.rfind('<');
  const size_t equals = text.rfind(" = ");
  const size_t end = equals == kNowhere ? equals : text.find_last_not_of(' ', equals);
  return end != kNowhere && text[end] == ')' ? end : kNowhere;
}

bool begins_call(std::string_view body) {
  return !call_name(body).empty() || body.starts_with("<... ");
}

// Output that has no line end pushes the start of strace's next line to the right.
std::string_view from_start_of_call(std::string_view text) {
  const size_t write = find_output_call(text);
  const size_t start = std::min({text.find("[pid "), text.find("<... "), write});
  if (start == kNowhere) return text;
  const std::string_view body = StraceLine(text).body;
  const bool leads = body.data() == &text[start] || (start == 0 && begins_call(body));
  const bool quoted = text.find('"') < start && begins_call(body);
  return leads || quoted ? text : text.substr(start);
}

// The digits after the buffer in `write(1, "text"..., 40`.
std::string_view count_in_write(std::string_view body) {
  if (!body.starts_with("write(")) return {};
  size_t at = body.find('"');
  while (at < body.size() && ++at < body.size() && body[at] != '"') at += body[at] == '\\' ? 1 : 0;
  at = body.find(", ", at);
  if (at == kNowhere) return {};
  body.remove_prefix(at + 2);
  return body.substr(0, body.find_first_not_of("0123456789"));
}

}  // namespace

std::optional<std::string> MixedOutput::remove_from(std::string_view text) {
  // With -z, the rest of an unfinished call is on the next line, and nothing says whose it is.
  const std::string resumption = std::exchange(resumption_, {});
  const bool bare_rest = !resumption.empty() && end_of_call(text) != kNowhere &&
                         (text.starts_with('"') || (!begins_call(StraceLine(text).body) &&
                                                    from_start_of_call(text) == text));
  auto whole = bare_rest       ? begin(resumption + std::string(text))
               : head_.empty() ? begin(text)
                               : finish(text);
  if (whole && whole->ends_with("<unfinished ...>")) {
    const StraceLine line(*whole);
    resumption_ = fmt::format("[pid {}] <... {} resumed>", line.pid, call_name(line.body));
  }
  return whole;
}

std::optional<std::string> MixedOutput::begin(std::string_view text) {
  text = from_start_of_call(text);
  const StraceLine line(text);
  if (line.body.starts_with("<... ") || line.body.starts_with("+++")) {
    writing_.erase(line.pid);
    if (line.pid == 0) writing_.clear();  // the last process has no number
  }
  const bool writes = find_output_call(line.body) == 0;
  const bool broken =
      !writing_.empty() && line.pid != 0 && begins_call(line.body) && end_of_call(text) == kNowhere;
  if (!writes && !broken) return std::string(text);

  const bool resumed = line.body.starts_with('<');
  const size_t kept = resumed ? line.body.find('>') + 1 : line.body.find(',');
  head_ = std::string(text.data(), line.body.data()).append(line.body.substr(0, kept));
  head_ += resumed ? "?" : ", ?";
  pid_ = writes ? line.pid : 0;
  count_ = writes ? count_in_write(line.body) : "";
  // A short write that nothing was mixed into needs no check of its result.
  if (!count_.empty() && text.substr(0, end_of_call(text)).ends_with(", " + count_)) count_.clear();
  return finish(line.body);
}

// Output such as "f(x) = 3" looks like a result, but is not the count that was asked for.
std::optional<std::string> MixedOutput::finish(std::string_view text) {
  const size_t end = end_of_call(text);
  if (end == kNowhere) return std::nullopt;
  const std::string_view tail = text.substr(end);
  if (tail.starts_with('<')) {
    if (pid_ != 0) writing_.insert(pid_);
  } else if (end > 0 && !count_.empty()) {
    const auto result = leading_number(tail.substr(tail.find("= ") + 2));
    const bool failed = tail.find("= -1 E") != kNowhere || tail.find("= ?") != kNowhere;
    if (!failed && !(result && count_.starts_with(std::to_string(*result)))) return std::nullopt;
  }
  return std::exchange(head_, {}).append(tail);
}

}  // namespace fastdrain::trace
