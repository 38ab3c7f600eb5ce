// The one way into sysfs, procfs and cgroupfs. Tests give it another root.
#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "fastdrain/files.h"

namespace fastdrain {

// Devices, tasks and cgroups vanish at any moment, so a missing file is a value and not an error.
// What vanished needs no more care, and whatever took its place is announced by an event.
class KernelFiles {
 public:
  explicit KernelFiles(std::string root = "") : root_(std::move(root)) {}

  [[nodiscard]] std::string path(const std::string& name) const { return root_ + name; }

  [[nodiscard]] bool exists(const std::string& name) const {
    return ::access(path(name).c_str(), F_OK) == 0;
  }

  // Trimmed, and empty if it cannot be read.
  [[nodiscard]] std::string text(const std::string& name) const {
    try {
      return trimmed(read_file(path(name)));
    } catch (const std::system_error&) {
      return {};
    }
  }

  [[nodiscard]] uint64_t number(const std::string& name) const {
    return std::strtoull(text(name).c_str(), nullptr, 10);
  }

  [[nodiscard]] std::filesystem::path link(const std::string& name) const {
    std::error_code vanished;
    return std::filesystem::read_symlink(path(name), vanished);
  }

  [[nodiscard]] std::vector<std::string> list(const std::string& directory) const {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(path(directory), error), end;
         !error && entry != end; entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
  }

 private:
  std::string root_;
};

// The number after `key` in a file such as /proc/meminfo or io.stat; 0 if there is none.
inline int64_t number_after(std::string_view text, std::string_view key) {
  const size_t at = text.find(key);
  if (at == std::string_view::npos) return 0;
  return std::strtoll(std::string(text.substr(at + key.size(), 32)).c_str(), nullptr, 10);
}

// The line of io.max or io.stat for `device`, a major:minor; empty if there is none.
inline std::string line_of_device(const std::string& text, const std::string& device) {
  const size_t at = ("\n" + text).find("\n" + device + " ");
  return at == std::string::npos ? "" : text.substr(at, text.find('\n', at) - at);
}

}  // namespace fastdrain
