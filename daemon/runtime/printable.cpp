#include "daemon/runtime/printable.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace fastdrain {
namespace {

// The length of the well-formed UTF-8 character that `text` starts with, or 0 if it starts with
// none, or with a control character or a noncharacter.
size_t printable_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  if (length == 1 || length > std::min<size_t>(4, text.size())) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (const unsigned char next : text.substr(1, length - 1)) {
    if ((next & 0xc0U) != 0x80) return 0;
    code = code << 6U | (next & 0x3fU);
  }
  constexpr std::array<uint32_t, 5> kLeast{0, 0, 0xa0, 0x800, 0x10000};
  const bool excluded = (code >= 0xd800 && code <= 0xdfff) || (code >= 0xfdd0 && code <= 0xfdef) ||
                        (code & 0xfffeU) == 0xfffe || code > 0x10ffff;
  return code >= kLeast.at(length) && !excluded ? length : 0;
}

}  // namespace

std::string printable(std::string_view name) {
  std::string text;
  while (!name.empty()) {
    const size_t length = printable_length(name);
    text += length > 0 ? std::string(name.substr(0, length))
                       : fmt::format("\\x{:02x}", static_cast<unsigned char>(name.front()));
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

}  // namespace fastdrain
