// A process's table of mounts.
#pragma once

#include <sstream>

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain {

// Where the machine's own files are for a daemon in a container, which shares its processes.
inline constexpr const char* kRootOfInit = "/proc/1/root";

struct Mount {
  std::string number;  // major:minor; made up, for btrfs and whatever has no device
  std::string point;
  std::string type;
  std::string source;
  std::string options;  // of the file system, between commas

  [[nodiscard]] bool has(const std::string& option) const {
    return options.find("," + option + ",") != std::string::npos;
  }
};

// mountinfo writes a space as \040.
inline std::string unescape_mount_field(std::string text) {
  for (size_t at = 0; (at = text.find('\\', at)) != std::string::npos && at + 3 < text.size();
       ++at) {
    const auto code = static_cast<char>(std::strtol(text.substr(at + 1, 3).c_str(), nullptr, 8));
    text.replace(at, 4, 1, code);
  }
  return text;
}

inline std::vector<Mount> read_mounts(const KernelFiles& files, const std::string& pid = "self") {
  std::vector<Mount> mounts;
  std::istringstream table(files.text("/proc/" + pid + "/mountinfo"));
  for (std::string line; std::getline(table, line);) {
    const size_t separator = line.find(" - ");
    if (separator == std::string::npos) continue;
    Mount mount;
    std::string skipped;
    std::istringstream(line) >> skipped >> skipped >> mount.number >> skipped >> mount.point;
    std::istringstream(line.substr(separator + 3)) >> mount.type >> mount.source >> mount.options;
    mounts.push_back({mount.number, unescape_mount_field(mount.point), mount.type,
                      unescape_mount_field(mount.source), "," + mount.options + ","});
  }
  return mounts;
}

}  // namespace fastdrain
