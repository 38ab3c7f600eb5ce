// What the JSON library's exceptions mean to someone who has the file before them.
#pragma once

#include <new>
#include <string>
#include <string_view>

namespace fastdrain {

// Any other exception keeps its words. Nothing is quoted from the file, which may hold anything.
inline std::string fault_in_words(const std::exception& error) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr)
    return "there is not enough memory for this input";
  const std::string_view text = error.what();
  if (!text.starts_with("[json.exception.")) return std::string(text);
  const auto has = [&](std::string_view part) { return text.find(part) != text.npos; };
  const auto between = [&](std::string_view before, std::string_view after) {
    const std::string_view rest = text.substr(text.find(before) + before.size());
    return std::string(rest.substr(0, rest.find(after)));
  };
  if (has("] parse error at ")) {
    return between("] parse error at ", ":") +
           (has("unexpected end of input") ? ": it ends too soon" : ": this is not valid JSON");
  }
  if (has("] key '")) return "it has no \"" + between("] key '", "'") + "\"";
  if (has("] number overflow")) return "a number in it is too large";
  if (has("] type must be "))
    return "it has " + between("but is ", "\n") + " in place of " + between("must be ", ",");
  return "its values are not laid out as expected";
}

}  // namespace fastdrain
