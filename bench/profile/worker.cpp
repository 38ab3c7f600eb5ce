#include "bench/profile/worker.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/utsname.h>

#include <sstream>

#include "bench/profile/method/features.h"
#include "daemon/sysfs/topology.h"

namespace fastdrain::profile {
namespace {

using nlohmann::json;

// btrfs gives its files a number that no device has, but its mount names one.
std::string block_device_of(const KernelFiles& files, const std::string& directory) {
  const auto named = [&](unsigned high, unsigned low) -> std::string {
    return files.link(fmt::format("/sys/dev/block/{}:{}", high, low)).filename();
  };
  struct statx status {};
  check(statx(AT_FDCWD, directory.c_str(), 0, STATX_MNT_ID, &status), directory);
  if (status.stx_dev_major != 0) return named(status.stx_dev_major, status.stx_dev_minor);
  std::istringstream table(files.text("/proc/self/mountinfo"));
  for (std::string line; std::getline(table, line);) {
    if (!line.starts_with(std::to_string(status.stx_mnt_id) + " ")) continue;
    std::string source;
    std::istringstream(line.substr(line.find(" - ") + 3)) >> source >> source;
    struct stat device {};
    if (stat(source.c_str(), &device) == 0 && S_ISBLK(device.st_mode))
      return named(major(device.st_rdev), minor(device.st_rdev));
  }
  return {};
}

}  // namespace

json Worker::open(const json& task) {
  if (!std::filesystem::is_directory(directory_))
    throw std::runtime_error(directory_ + " is not a directory");
  target_.emplace(directory_, Bytes{task["largest"]}, Bytes{task["budget"]});
  utsname machine{};
  uname(&machine);
  const auto space = std::filesystem::space(directory_);
  Node node{.host = machine.nodename,
            .directory = std::filesystem::canonical(directory_),
            .capacity = Bytes::of(space.capacity)};
  const KernelFiles files;
  if (const auto drive = drive_below(files, block_device_of(files, directory_))) {
    node.device = drive->name;
    node.number = drive->number;
    node.model = drive->model;
    node.identity = drive->identity;
    node.capacity = drive->size;
  }
  return {{"node", node}, {"free", space.available}};
}

json Worker::prepare(const json& task) {
  Bytes file{task["file"]};
  const Bytes test_size{task["test"]};
  json reply;
  target_->allocate(file);
  if (task["survey"] == true) {
    const Survey found = survey(*target_, file, test_size);
    reply["features"] = found.features;
    target_->shrink(file = found.file);
  } else {
    fill(*target_, file);
  }
  patterns_.emplace(*target_, file, test_size, task["seed"]);
  reply["file"] = file.count;
  return reply;
}

json Worker::perform(const json& task) {
  json reply;
  try {
    // No ?: here. GCC 12 destroys what it never built when a braced list throws inside one.
    if (task["task"] == "open") {
      reply = open(task);
    } else if (task["task"] == "prepare") {
      reply = prepare(task);
    } else {
      const Times times = patterns_.value().measure({task["size"]});
      reply["times"] = times;
    }
  } catch (const std::exception& error) {
    reply["error"] = error.what();
  }
  reply["written"] = written().count;
  return reply;
}

}  // namespace fastdrain::profile
