#include "bench/colocate/machine/emulated_drive.h"

#include <nlohmann/json.hpp>
#include <sstream>

#include "bench/process/process.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/toml_reader.h"
#include "nvme-emu/state/status_socket.h"

namespace fastdrain::bench {
namespace {

constexpr const char* kDriveName = "colocate";
constexpr const char* kImage = "/dev/hugepages/colocate";
constexpr const char* kSparseImage = "/dev/shm/colocate";

std::string model_for(const Arm& arm, const std::string& model) {
  toml::table table = parse_toml(model, "the drive model");
  if (!arm.firmware.empty()) table.insert_or_assign("firmware", arm.firmware);
  if (arm.endless_buffer) {
    table.insert_or_assign("buffer", "64G");
    // Otherwise a Flush would wait for all of it, and the oracle would be the worst of all drives.
    table.insert_or_assign("volatile_cache", false);
  }
  std::ostringstream text;
  text << table << '\n';
  return text.str();
}

}  // namespace

EmulatedDrive::EmulatedDrive(const Arm& arm, const std::string& model,
                             const std::filesystem::path& scratch, const DriveFormat& format) {
  const char* image = format.sparse_size ? kSparseImage : kImage;
  const bool fresh = !std::filesystem::exists(image);
  const std::string file = scratch / "drive.toml";
  const std::string output = scratch / "drive.out";
  const auto run = [&](const std::vector<std::string>& words) {
    run_command({.words = words, .log = scratch / "drive.log", .output = output}, words.front());
  };
  replace_file(file, model_for(arm, model));
  const Bytes size = format.sparse_size.value_or(
      2_MiB * static_cast<int64_t>(KernelFiles().number("/proc/sys/vm/nr_hugepages")));
  std::vector<std::string> up{"fastdrain-emu", "up", "--name", kDriveName, "--drive", file};
  up.insert(up.end(), {"--image", image, "--size", std::to_string(size.count)});
  if (format.sparse_size) up.emplace_back("--sparse");
  if (arm.policy.empty() || !arm.hints) up.emplace_back("--no-hints");
  run(up);
  undo_.push(Undo::run({"fastdrain-emu", "down", "--force", kDriveName}));

  const std::string device = trimmed(read_file(output));
  if (format.multiqueue) {
    const auto name = std::filesystem::path(device).filename();
    write_attribute("/sys/block" / name / "queue/scheduler", "none");
  }
  // Nothing is left to do in the background, where it would disturb a measurement.
  const bool xfs = format.file_system == "xfs";
  if (fresh && xfs) run({"mkfs.xfs", "-qfK", device});
  if (fresh && !xfs) {
    run({"mkfs.ext4", "-qF", "-b4096", "-m0", "-Enodiscard,lazy_itable_init=0,lazy_journal_init=1",
         device});
  }
  run({"mount", "-t", xfs ? "xfs" : "ext4", device, kMountPoint});
  undo_.push(Undo::unmount(kMountPoint));
}

EmulatedDrive::State EmulatedDrive::state() {
  const auto answer = emu::query_server(emu::socket_of(kDriveName));
  if (!answer) throw std::runtime_error("the emulated drive has died");
  const auto status = nlohmann::json::parse(*answer);
  return {status.at("fill_bytes").get<double>() /
              std::max(status.at("buffer_bytes").get<double>(), 1.0),
          status.value("page_utilisation", 0.0)};
}

}  // namespace fastdrain::bench
