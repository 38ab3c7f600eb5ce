// Whole small files.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>

#include "fastdrain/owned.h"

namespace fastdrain {

// The limit makes /dev/zero an error, and not a hang.
inline std::string read_file(const std::string& path, size_t limit = size_t{16} << 20U) {
  const OwnedFd file = OwnedFd::open(path, O_RDONLY);
  const std::string what = "cannot read " + path;
  std::string text;
  std::array<char, 4096> chunk{};
  while (const ssize_t size = check(::read(file.get(), chunk.data(), chunk.size()), what)) {
    text.append(chunk.data(), static_cast<size_t>(size));
    if (text.size() > limit) throw std::system_error(EFBIG, std::generic_category(), what);
  }
  return text;
}

inline void write_all(int fd, std::string_view data, const std::string& what) {
  while (!data.empty()) {
    data.remove_prefix(static_cast<size_t>(check(::write(fd, data.data(), data.size()), what)));
  }
}

// Sets an attribute in sysfs, configfs or cgroupfs.
inline void write_attribute(const std::string& path, std::string_view value) {
  write_all(OwnedFd::open(path, O_WRONLY | O_TRUNC).get(), value,
            "cannot write '" + std::string(value) + "' to " + path);
}

// Readers see the old contents or the new, never a part. It does not sync.
inline void replace_file_with_mode(const std::string& path, std::string_view contents,
                                   mode_t mode) {
  const std::string draft = path + ".new";
  unlink(draft.c_str());  // in another user's folder, it could be a link to anything
  write_all(OwnedFd::open(draft, O_WRONLY | O_CREAT | O_EXCL, mode).get(), contents,
            "cannot write " + draft);
  std::filesystem::rename(draft, path);
}

inline void replace_file(const std::string& path, std::string_view contents) {
  replace_file_with_mode(path, contents, 0644);
}

// The same across a crash of the machine.
inline void replace_file_durably(const std::string& path, std::string_view contents) {
  const std::string draft = path + ".new";
  const OwnedFd file = OwnedFd::open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
  write_all(file.get(), contents, "cannot write " + draft);
  check(fsync(file.get()), "cannot write " + draft);
  std::filesystem::rename(draft, path);
}

inline std::string trimmed(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return std::string(text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1));
}

}  // namespace fastdrain
