// Results and learned state: JSON with a version, written atomically.
#pragma once

#include <nlohmann/json.hpp>

#include "fastdrain/files.h"

namespace fastdrain {

// Paths and commands need not be UTF-8, and must not cost a result.
inline std::string to_text(const nlohmann::json& value, int indent = -1) {
  return value.dump(indent, ' ', false, nlohmann::json::error_handler_t::replace);
}

class NewerFormat : public std::runtime_error {
 public:
  explicit NewerFormat(const std::string& path)
      : std::runtime_error(path + " is from a newer FastDrain; upgrade") {}
};

// Throws nlohmann::json::exception if the file is damaged.
inline nlohmann::json load_versioned(const std::string& path, int newest) {
  nlohmann::json contents = nlohmann::json::parse(read_file(path, size_t{1} << 30U));
  if (contents.at("version").get<int>() > newest) throw NewerFormat(path);
  return contents;
}

}  // namespace fastdrain
