#include "daemon/sysfs/names.h"

#include <fmt/core.h>

#include <cstring>

namespace fastdrain {
namespace {

// A cgroup's id is also its file handle.
std::string cgroup_path(const KernelFiles& files, uint64_t id) {
  constexpr int kKernfsHandle = 0xfe;
  alignas(file_handle) std::array<char, sizeof(file_handle) + sizeof(id)> storage{};
  auto* handle = reinterpret_cast<file_handle*>(storage.data());
  handle->handle_bytes = sizeof(id);
  handle->handle_type = kKernfsHandle;
  std::memcpy(storage.data() + sizeof(file_handle), &id, sizeof(id));

  const std::string root = files.path(kCgroupRoot);
  const OwnedFd mount = OwnedFd::try_open(root, O_RDONLY | O_DIRECTORY);
  const OwnedFd cgroup(open_by_handle_at(mount.get(), handle, O_PATH | O_CLOEXEC));
  const std::string path = files.link(fmt::format("/proc/self/fd/{}", cgroup.get()));
  if (!cgroup || !path.starts_with(root)) return {};
  return path == root ? "/" : path.substr(root.size());
}

}  // namespace

const std::string& CgroupNames::path(uint64_t id) {
  constexpr size_t kMostRemembered = 1024;
  // Entries for cgroups long gone would each pin a page of the heap, between the NVMe buffers.
  if (paths_.size() >= kMostRemembered || Clock::now() >= expiry_) {
    paths_.clear();
    expiry_ = Clock::now() + 1min;
  }
  const auto [entry, added] = paths_.try_emplace(id);
  if (added) entry->second = cgroup_path(files_, id);
  return entry->second;
}

std::string open_file_path(const KernelFiles& files, uint32_t pid, uint64_t inode) {
  constexpr size_t kMostDescriptors = 256;  // bounds the time that one process can cost
  const std::string process = fmt::format("/proc/{}", pid);
  const std::string line = fmt::format("\nino:\t{}\n", inode);
  auto descriptors = inode != 0 ? files.list(process + "/fd") : std::vector<std::string>();
  descriptors.resize(std::min(descriptors.size(), kMostDescriptors));
  for (const auto& fd : descriptors) {
    if (files.text(fmt::format("{}/fdinfo/{}", process, fd)).append("\n").find(line) !=
        std::string::npos) {
      return files.link(fmt::format("{}/fd/{}", process, fd));
    }
  }
  return {};
}

}  // namespace fastdrain
