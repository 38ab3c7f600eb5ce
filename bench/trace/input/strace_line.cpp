#include "bench/trace/input/strace_line.h"

namespace fastdrain::trace {
namespace {

std::string_view take_while(std::string_view& text, std::string_view characters) {
  const std::string_view taken = text.substr(0, text.find_first_not_of(characters));
  text.remove_prefix(taken.size());
  return taken;
}

// Where the string, or the path that -y adds, that opens at `at` is closed. -yy nests brackets,
// and writes "->" between the ends of a socket.
size_t end_of_quote(std::string_view text, size_t at) {
  const bool string = text[at] == '"';
  for (int depth = 1; ++at < text.size();) {
    const char c = text[at];
    if (c == '\\') ++at;
    if (string && c == '"') break;
    if (string) continue;
    const bool arrow = c == '>' && text[at - 1] == '-' && text.find_first_of(",) ", at) != at + 1;
    depth += c == '<' ? 1 : c == '>' && !arrow ? -1 : 0;
    if (depth == 0) break;
  }
  return at;
}

}  // namespace

StraceLine::StraceLine(std::string_view line) : body(strip(line)) {
  const auto skip_past = [&](char c) { body = strip(body.substr(body.find(c) + 1)); };
  if (body.starts_with("[pid")) {
    pid = leading_number(strip(body.substr(4))).value_or(0);
    skip_past(']');
  }
  while (!body.empty() && std::isdigit(body[0]) != 0) {
    const std::string_view number = take_while(body, "0123456789.:");
    if (number.find_first_of(".:") != number.npos || pid != 0) {
      time = number;
    } else {
      pid = leading_number(number).value_or(0);
    }
    if (body.starts_with('<')) skip_past('>');  // -Y adds the command
    body = strip(body);
  }
  if (body.starts_with("(+")) skip_past(')');
  if (body.starts_with('[') && !body.starts_with("[ Process")) skip_past(']');
}

std::string_view call_name(std::string_view body) {
  const std::string_view name = take_while(body, "abcdefghijklmnopqrstuvwxyz0123456789_?");
  return body.starts_with('(') ? name : "";
}

SystemCall::SystemCall(std::string_view body) : name(call_name(body)) {
  size_t at = name.size();
  size_t begin = at + 1;
  for (int depth = 1; depth > 0 && ++at < body.size();) {
    const char c = body[at];
    const bool decorated =
        c == '<' && std::isalnum(body[at - 1]) != 0 && !body.substr(at).starts_with("<<");
    if (c == '"' || decorated) at = end_of_quote(body, at);
    depth += c == '(' || c == '[' || c == '{' ? 1 : c == ')' || c == ']' || c == '}' ? -1 : 0;
    if (depth > 0 && (c != ',' || depth > 1)) continue;
    arguments.push_back(strip(body.substr(begin, at - begin)));
    begin = at + 1;
  }
  result = at < body.size() ? strip(body.substr(at + 1)) : "";
  if (!result.starts_with("= ")) throw BadRow("the call has no result: " + cited(body));
  result.remove_prefix(2);
  if (const size_t open = result.rfind(" <"); open != result.npos && result.ends_with('>')) {
    latency = to_seconds_with_either_mark(result.substr(open + 2, result.size() - open - 3))
                  .value_or(kUnknownTime);
  }
}

std::string_view SystemCall::argument(size_t index) const {
  if (index >= arguments.size()) throw BadRow(fmt::format("{} has too few arguments", name));
  return arguments[index];
}

bool SystemCall::mentions(std::string_view word) const {
  return std::ranges::any_of(arguments, [&](std::string_view text) {
    return !text.starts_with('"') && text.find(word) != text.npos;
  });
}

std::optional<int64_t> leading_number(std::string_view text) {
  return to_number(text.substr(0, text.find_first_of(" <,}]")), {}, '.', true);
}

std::string path_in(std::string_view text) {
  const size_t open = text.starts_with('"') ? 0 : text.find_first_of("< ");
  if (open == text.npos || text[open] == ' ') return {};
  text = text.substr(open + 1, end_of_quote(text, open) - open - 1);
  std::string path;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\\' || at + 1 == text.size()) {
      path += text[at];
      continue;
    }
    const bool hex = text[++at] == 'x';
    const std::string_view digits = text.substr(at + (hex ? 1 : 0), hex ? 2 : 3);
    unsigned code = static_cast<unsigned char>(text[at]);
    const char* end = std::from_chars(digits.begin(), digits.end(), code, hex ? 16 : 8).ptr;
    if (end != digits.begin()) at = end - text.begin() - 1;
    path += static_cast<char>(code);
  }
  return path;
}

}  // namespace fastdrain::trace
