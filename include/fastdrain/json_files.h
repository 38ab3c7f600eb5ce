// Results and learned state: JSON with a version, written atomically.
#pragma once

#include <nlohmann/json.hpp>

#include "fastdrain/files.h"
#include "fastdrain/json_faults.h"

namespace fastdrain {

// Paths and commands need not be UTF-8, and must not cost a result.
inline std::string to_text(const nlohmann::json& value, int indent = -1) {
  const std::string dumped =
      value.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace);
  // JSON lets U+007F to U+009F stand in a string, but a terminal obeys them.
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (const char c : dumped) {
    const auto byte = static_cast<unsigned char>(c);
    const bool second_of_control = byte >= 0x80 && byte < 0xa0 && text.ends_with('\xc2');
    if (byte != 0x7f && !second_of_control) {
      text += c;
      continue;
    }
    if (second_of_control) text.pop_back();
    text.append("\\u00").append({kDigits[byte / 16], kDigits[byte % 16]});
  }
  return text;
}

inline constexpr size_t kLargestJson = size_t{256} << 20U;
inline constexpr int kDeepestJson = 64;

// A fault that we find and the library does not. Whoever catches the library's catches this too.
class JsonFault : public nlohmann::json::exception {
 public:
  explicit JsonFault(const std::string& words) : exception(0, words.c_str()) {}
};

// Follows a JSON text character by character, without parsing it.
class JsonNesting {
 public:
  void take(char32_t c) {
    if (in_string_) {
      in_string_ = escaped_ || c != '"';
      escaped_ = !escaped_ && c == '\\';
      return;
    }
    in_string_ = c == '"';
    depth_ += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
  }
  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] bool in_string() const { return in_string_; }

 private:
  int depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
};

// Copying or printing a value recurses once for each level, so the depth has a limit.
template <typename Text>
nlohmann::json parse_shallow_json(const Text& text) {
  JsonNesting nesting;
  int64_t line = 1;
  for (const auto c : text) {
    nesting.take(c);
    line += c == '\n' ? 1 : 0;
    if (nesting.depth() <= kDeepestJson) continue;
    throw JsonFault("line " + std::to_string(line) + ": it is nested beyond the limit of " +
                    std::to_string(kDeepestJson) + " levels");
  }
  return nlohmann::json::parse(text);
}

// In UTF-8 or UTF-16, with a byte-order mark or without. JSON begins with ASCII, so UTF-16 has a
// mark or a zero in its first two bytes.
inline nlohmann::json parse_json_text(std::string_view bytes) {
  const std::string_view start = bytes.substr(0, 2);
  const bool big_endian = start == "\xfe\xff" || start.starts_with('\0');
  if (!big_endian && start != "\xff\xfe" && !start.ends_with('\0'))
    return parse_shallow_json(bytes);
  std::u16string wide;
  for (; bytes.size() >= 2; bytes.remove_prefix(2)) {
    const auto byte = [&](bool second) { return static_cast<uint8_t>(bytes[second ? 1 : 0]); };
    wide += static_cast<char16_t>(byte(!big_endian) * 256 + byte(big_endian));
  }
  return parse_shallow_json(wide);
}

// As at(key).get<Value>(), but a wrong type is told with its key.
template <typename Value>
Value value_at(const nlohmann::json& object, const std::string& key) {
  const nlohmann::json& value = object.at(key);
  try {
    return value.get<Value>();
  } catch (const nlohmann::json::type_error& error) {
    throw JsonFault("at \"" + key + "\" " + fault_in_words(error));
  }
}

class NewerFormat : public std::runtime_error {
 public:
  explicit NewerFormat(const std::string& path)
      : std::runtime_error(path + " is from a newer FastDrain; upgrade") {}
};

// Throws nlohmann::json::exception if the file is damaged; fault_in_words() tells it to a user.
inline nlohmann::json load_versioned(const std::string& path, int newest) {
  std::error_code not_a_plain_file;
  if (std::filesystem::file_size(path, not_a_plain_file) > kLargestJson && !not_a_plain_file)
    throw JsonFault("it is over the limit of " + std::to_string(kLargestJson >> 20U) + " MiB");
  nlohmann::json contents = parse_json_text(read_file(path, kLargestJson));
  if (value_at<double>(contents, "version") > newest) throw NewerFormat(path);
  return contents;
}

}  // namespace fastdrain
