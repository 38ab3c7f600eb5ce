// Strict reading of the TOML files that users write. Every error names the file and the line.
#pragma once

#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain {

class TomlError : public std::runtime_error {
 public:
  TomlError(const toml::source_region& where, std::string_view message)
      : std::runtime_error(fmt::format("{}:{}: {}", where.path ? *where.path : "",
                                       std::max(where.begin.line, 1U), message)) {}
};

inline constexpr Bytes kLargestToml = 1_MiB;
// For the parts of a dotted key, and for brackets within brackets.
inline constexpr int kDeepestToml = 32;

// The position of the last character of the string or comment that begins at `at`.
inline size_t end_of_toml_text(std::string_view text, size_t at) {
  const char quote = text[at];
  if (quote == '#') return std::min(text.find('\n', at), text.size()) - 1;
  const std::string closing(text.substr(at, 3) == std::string(3, quote) ? 3 : 1, quote);
  for (at += closing.size(); at < text.size() && !text.substr(at).starts_with(closing); ++at)
    at += quote == '"' && text[at] == '\\' ? 1 : 0;
  // A string in triple quotes may end with one or two quotes of its own.
  if (closing.size() == 3) at = text.find_first_not_of(quote, at) - 1;
  return std::min(at, text.size() - 1);
}

// The parser recurses once for each level, so this must be known before it runs.
inline void check_toml_depth(std::string_view text, std::string_view path) {
  int parts = 1;
  int brackets = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '#') at = end_of_toml_text(text, at);
    parts = c == '=' || c == ',' || c == '\n' ? 1 : parts + (c == '.' ? 1 : 0);
    brackets += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    if (parts <= kDeepestToml && brackets <= kDeepestToml) continue;
    throw std::runtime_error(fmt::format(
        "{}:{}: keys or brackets are nested beyond the limit of {} levels; is this the right file?",
        path, std::ranges::count(text.substr(0, at), '\n') + 1, kDeepestToml));
  }
}

inline toml::table parse_toml(std::string_view text, std::string_view path) {
  if (text.find('\0') != std::string_view::npos) {
    throw std::runtime_error(
        fmt::format("{}:1: this is UTF-16 or binary; save the file as UTF-8", path));
  }
  if (text.size() > kLargestToml.u64()) {
    throw std::runtime_error(
        fmt::format("{}:1: the file is over the limit of {} for TOML; is this the right file?",
                    path, to_string(kLargestToml)));
  }
  check_toml_depth(text, path);
  try {
    return toml::parse(text, path);
  } catch (const toml::parse_error& error) {
    throw TomlError(error.source(), error.description());
  }
}

// One value, with the dotted key by which the user knows it.
struct TomlValue {
  const toml::node& node;
  std::string key;

  [[noreturn]] void fail(std::string_view expected) const {
    throw TomlError(node.source(), fmt::format("{} must be {}", key, expected));
  }

  [[nodiscard]] int64_t integer(int64_t least, int64_t most) const {
    const auto value = node.value_exact<int64_t>();
    if (!value || *value < least || *value > most) {
      fail(fmt::format("a whole number from {} to {}", least, most));
    }
    return *value;
  }

  [[nodiscard]] double number(double least, double most) const {
    const double value = node.is_number() ? node.value_or(least - 1) : least - 1;
    if (!(value >= least && value <= most))
      fail(fmt::format("a number from {} to {}", least, most));
    return value;
  }

  [[nodiscard]] double fraction() const {
    const double value = node.is_number() ? node.value_or(0.0) : 0.0;
    if (!(value > 0 && value < 1)) fail("a number between 0 and 1");
    return value;
  }

  [[nodiscard]] bool boolean() const {
    if (!node.is_boolean()) fail("true or false, without quotes");
    return node.value_or(false);
  }

  [[nodiscard]] std::string text() const {
    if (!node.is_string()) fail("text in quotes");
    return node.value_or(std::string());
  }

  [[nodiscard]] Bytes bytes(Bytes least, Bytes most) const {
    const auto number = node.value_exact<int64_t>();
    const auto value = number ? Bytes{*number} : parse_bytes(node.value_or(std::string()));
    if (!value || *value < least || *value > most) {
      fail(fmt::format("a size from \"{}\" to \"{}\"", to_string(least), to_string(most)));
    }
    return *value;
  }

  [[nodiscard]] Duration duration(Duration least, Duration most) const {
    const auto value = parse_duration(node.value_or(std::string()));
    if (!value || *value < least || *value > most) {
      fail(fmt::format("a time from \"{}ms\" to \"{}ms\"", to_milliseconds(least),
                       to_milliseconds(most)));
    }
    return *value;
  }

  template <typename EnumNames>
  [[nodiscard]] auto choice(const EnumNames& names) const {
    std::string word = node.value_or(std::string());
    if (const auto value = names.parse(word)) return *value;
    if (!node.is_string()) fail(names.choices() + ", in quotes");
    for (char& c : word) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    fail(names.choices() + (names.parse(word) ? ", in lower case" : ""));
  }

  [[nodiscard]] std::vector<TomlValue> list() const {
    if (!node.is_array()) fail("a list in square brackets");
    std::vector<TomlValue> items;
    for (const auto& item : *node.as_array()) items.push_back({item, "each entry of " + key});
    return items;
  }
};

// Hands out a table's values, and at the end rejects the keys that nobody asked for.
class TomlTable {
 public:
  explicit TomlTable(const toml::table& root) : table_(root) {}
  explicit TomlTable(const TomlValue& value) : table_(table_of(value)), prefix_(value.key + ".") {}

  std::optional<TomlValue> get(const std::string& key) {
    known_.push_back(key);
    const toml::node* node = table_.get(key);
    return node != nullptr ? std::optional(TomlValue{*node, prefix_ + key}) : std::nullopt;
  }

  // For a table whose keys the user chooses. In the order of the file.
  [[nodiscard]] std::vector<std::pair<std::string, TomlValue>> entries() const {
    std::map<toml::source_position, std::string> keys;
    for (const auto& [key, node] : table_) keys[key.source().begin] = key.str();
    std::vector<std::pair<std::string, TomlValue>> all;
    all.reserve(keys.size());
    for (const auto& [at, key] : keys)
      all.emplace_back(key, TomlValue{*table_.get(key), prefix_ + key});
    return all;
  }

  void reject_unknown_keys() const {
    for (const auto& [key, node] : table_) {
      if (std::ranges::find(known_, key.str()) != known_.end()) continue;
      throw TomlError(key.source(), fmt::format("unknown key '{}{}'; the keys here are {}", prefix_,
                                                key.str(), fmt::join(known_, ", ")));
    }
  }

 private:
  static const toml::table& table_of(const TomlValue& value) {
    if (!value.node.is_table()) value.fail("a table, such as [" + value.key + "]");
    return *value.node.as_table();
  }

  const toml::table& table_;
  std::string prefix_;
  std::vector<std::string> known_;
};

}  // namespace fastdrain
