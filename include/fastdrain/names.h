// Lists of names, and those of enumerations whose values count up from zero.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fastdrain {

inline void add_once(std::vector<std::string>& list, const std::string& name) {
  if (std::ranges::count(list, name) == 0) list.push_back(name);
}

template <typename Enum, size_t N>
struct Names {
  std::array<std::string_view, N> names;

  [[nodiscard]] std::string operator()(Enum value) const {
    const auto index = static_cast<size_t>(value);
    return std::string(index < N ? names.at(index) : "unknown");
  }

  [[nodiscard]] std::optional<Enum> parse(std::string_view name) const {
    for (size_t i = 0; i < N; ++i) {
      if (names.at(i) == name) return static_cast<Enum>(i);
    }
    return std::nullopt;
  }

  // "a, b or c"
  [[nodiscard]] std::string choices() const {
    std::string text;
    for (size_t i = 0; i < N; ++i) {
      text.append(i == 0 ? "" : i + 1 == N ? " or " : ", ").append(names.at(i));
    }
    return text;
  }
};

}  // namespace fastdrain
