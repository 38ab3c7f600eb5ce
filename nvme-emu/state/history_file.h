// A drive's wear and learning, kept beside its image.
#pragma once

#include <filesystem>

#include "nvme-emu/flash/ftl.h"

namespace fastdrain::emu {

std::filesystem::path history_path_of(const std::filesystem::path& image);

struct StoredHistory {
  flash::History history;  // empty if there is none to use
  std::string notice;      // why not, for the user
};

// A file that is damaged, or that is not of this drive or image, is moved aside and never replaced.
// Throws if it cannot be read, or is from a newer version.
StoredHistory load_history(const std::filesystem::path& path, const flash::DriveSpec& spec,
                           bool image_is_new);
void save_history(const std::filesystem::path& path, const flash::DriveSpec& spec,
                  const flash::History& history);

}  // namespace fastdrain::emu
