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

// In UTF-8 or UTF-16, with a byte-order mark or without. JSON begins with ASCII, so UTF-16 has a
// mark or a zero in its first two bytes.
inline nlohmann::json parse_json_text(std::string_view bytes) {
  const std::string_view start = bytes.substr(0, 2);
  const bool big_endian = start == "\xfe\xff" || start.starts_with('\0');
  if (!big_endian && start != "\xff\xfe" && !start.ends_with('\0'))
    return nlohmann::json::parse(bytes);
  std::u16string wide;
  for (; bytes.size() >= 2; bytes.remove_prefix(2)) {
    const auto byte = [&](bool second) { return static_cast<uint8_t>(bytes[second ? 1 : 0]); };
    wide += static_cast<char16_t>(byte(!big_endian) * 256 + byte(big_endian));
  }
  return nlohmann::json::parse(wide);
}

class NewerFormat : public std::runtime_error {
 public:
  explicit NewerFormat(const std::string& path)
      : std::runtime_error(path + " is from a newer FastDrain; upgrade") {}
};

// Throws nlohmann::json::exception if the file is damaged; fault_in_words() tells it to a user.
inline nlohmann::json load_versioned(const std::string& path, int newest) {
  nlohmann::json contents = parse_json_text(read_file(path, size_t{1} << 30U));
  if (contents.at("version").get<double>() > newest) throw NewerFormat(path);
  return contents;
}

}  // namespace fastdrain
