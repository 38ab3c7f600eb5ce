#include "bench/colocate/matrix/batch.h"

#include <nlohmann/json.hpp>

#include "bench/colocate/machine/counters.h"
#include "bench/colocate/machine/emulated_drive.h"
#include "bench/colocate/matrix/measure.h"
#include "bench/process/scratch.h"

namespace fastdrain::bench {
namespace {

namespace fs = std::filesystem;

// A database's logs, and the file system's own needs.
constexpr Bytes kFixedSpace = 256_MiB;
// Servers run as another user, who must get through to their own folders.
constexpr fs::perms kPassable = fs::perms::owner_all | fs::perms::others_exec;

// Every run starts with nothing dirty, and with the victim's data out of the page cache.
void settle(const fs::path& data) {
  check(syncfs(OwnedFd::open(data.parent_path(), O_RDONLY).get()), "cannot sync " + data.string());
  for (const auto& entry : fs::recursive_directory_iterator(data)) {
    if (entry.is_symlink() || !entry.is_regular_file()) continue;
    const OwnedFd file = OwnedFd::try_open(entry.path(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
    if (file) posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
  }
}

void check_reachable_by_servers(const fs::path& directory) {
  const Command test{.words = {"test", "-x", directory}, .account = server_account()};
  run_command(test, fmt::format("servers run as 'nobody', who must be able to enter {}; "
                                "'chmod o+x' it and its parents. The test",
                                directory.string()));
}

std::unique_ptr<Application> prepare(const Setup& setup, const Place& place) {
  fs::create_directories(place.source());
  for (const auto& path : {place.work, place.run}) fs::permissions(path, kPassable);
  if (!kind_of(setup.workload).program.empty())
    check_reachable_by_servers(place.work.parent_path());
  auto application =
      create_application(setup.workload, {place.work / "victim", place.run / "server"});
  application->create_data();
  run_command(
      writer_surroundings(setup, place, place.source()).shell("set -e\n" + setup.writer.prepare),
      "preparing " + setup.writer.name);
  return application;
}

}  // namespace

Bytes stored_beside_zeros(const Setup& setup) {
  Setup without_rounds = setup;
  without_rounds.conditions.round = {};
  return space_needed(without_rounds) - kFixedSpace / 2;
}

Bytes space_needed(const Setup& setup) {
  const Workload& workload = setup.workload;
  const double requests = workload.rate * to_seconds(setup.conditions.time + setup.conditions.lead);
  const bool grows = workload.writes && workload.server != "log";  // which overwrites its records
  Bytes added = grows ? (workload.object + 4_KiB) * std::llround(requests) : Bytes{};
  // A server's own flood stays in its logs for a while, and goes as fast as the drive does.
  if (setup.writer.inside) {
    added = std::max(setup.conditions.round * kRoundsKept,
                     setup.conditions.drive_rate * (setup.conditions.time + setup.conditions.lead));
  }
  const Bytes files = workload.data + added + setup.conditions.round * (kRoundsKept + 1);
  return files + files / 8 + kFixedSpace;
}

void run_batch(const Batch& batch, const std::string& module, const OnResult& on_result) {
  const Conditions& conditions = batch.front().conditions;
  const Scratch run(fs::temp_directory_path());
  std::optional<EmulatedDrive> drive;
  std::optional<Scratch> work;
  DriveFormat format{conditions.file_system, std::nullopt, conditions.fast_guest};
  if (batch.front().writer.zeros) format.sparse_size = space_needed(batch.front());
  if (conditions.emulated()) {
    Arm quickest;
    quickest.endless_buffer = true;
    drive.emplace(quickest, conditions.drive_model, run.path(), format);
  } else {
    work.emplace(conditions.directory);
  }
  Place place{work ? work->path() : fs::path(EmulatedDrive::kMountPoint) / "work", run.path(),
              module};
  const auto application = prepare(batch.front(), place);
  for (const Setup& setup : batch) {
    // A new drive with the old contents starts with empty caches.
    if (drive) drive.emplace(setup.arm, conditions.drive_model, place.run, format);
    if (!drive) settle(place.work / "victim");
    place.block_device = drive ? block_device_of(place.work) : block_device_of(conditions);
    on_result(measure(setup, *application, place));
  }
}

}  // namespace fastdrain::bench
