#include "bench/colocate/matrix/guests.h"

#include <list>

#include "bench/colocate/matrix/setup_json.h"
#include "bench/process/interruption.h"
#include "bench/process/process.h"
#include "bench/process/scratch.h"
#include "fastdrain/json_files.h"

namespace fastdrain::bench {
namespace {

// Only a guest that hangs is this slow.
constexpr int64_t kHostSecondsPerSecond = 40;
constexpr int64_t kFastGuestSpeed = 16;
constexpr Duration kSetUpTime = 30s;

Command guest_command(const Batch& batch, const std::filesystem::path& scratch) {
  const auto build = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
  std::string script = find_program(build.parent_path() / "bench/guest/run");
  if (script.empty()) script = find_program("./bench/guest/run");
  if (script.empty()) {
    throw std::runtime_error("--guest works in FastDrain's source tree, after 'make deps guest'");
  }
  const Conditions& conditions = batch.front().conditions;
  const Duration length = (conditions.time + conditions.lead + kSetUpTime) * (batch.size() + 1);
  const auto mib = [](Bytes size) { return std::to_string(size.count / (2_MiB).count * 2); };
  const int64_t timeout =
      length / 1s * kHostSecondsPerSecond * (conditions.fast_guest ? kFastGuestSpeed : 1);
  const bool sparse = batch.front().writer.zeros;
  const Bytes memory = conditions.memory + (sparse ? stored_beside_zeros(batch.front()) : Bytes{});
  const Bytes store = sparse ? Bytes{} : space_needed(batch.front());
  Command command{
      .words = {script, "--memory", mib(memory), "--store", mib(store), "--timeout",
                std::to_string(timeout),
                // As on a PCIe drive. A multipath head has no queue for the peers to tune.
                "--append", "nvme_core.multipath=N"},
      .environment = {"BUILD=" + build.string(), "TMPDIR=" + scratch.string()},
      .log = scratch / "log",
      .output = scratch / "results"};
  if (conditions.fast_guest) command.words.emplace_back("--fast");
  command.words.insert(command.words.end(), {"fastdrain-bench", kInGuestCommand});
  for (const Setup& setup : batch) command.words.push_back(to_text(describe_setup(setup)));
  return command;
}

class Guest {
 public:
  explicit Guest(const Batch& batch)
      : batch_(batch),
        scratch_(std::filesystem::temp_directory_path()),
        process_(guest_command(batch, scratch_.path())) {}

  // Passes on the results that have arrived. Returns true once the guest has finished.
  bool collect(const OnResult& on_result) {
    const bool ended = process_.wait_until({});
    const std::string lines = read_file(scratch_.path() / "results", SIZE_MAX);
    for (size_t end = 0; (end = lines.find('\n', read_)) != std::string::npos; read_ = end + 1) {
      on_result(nlohmann::json::parse(lines.substr(read_, end - read_)));
      ++results_;
    }
    if (ended && results_ < batch_.size()) {
      const Setup& setup = batch_[results_];
      process_.fail(fmt::format("the guest failed at {}, {}", setup.workload.name, setup.arm.name));
    }
    return ended;
  }

 private:
  const Batch& batch_;
  Scratch scratch_;
  Process process_;
  size_t read_ = 0;
  size_t results_ = 0;
};

}  // namespace

void run_in_guests(std::span<const Batch> batches, size_t jobs, const OnResult& on_result) {
  std::list<Guest> running;
  while (!batches.empty() || !running.empty()) {
    for (; !batches.empty() && running.size() < jobs; batches = batches.subspan(1)) {
      running.emplace_back(batches.front());
    }
    sleep_unless_stopped(Clock::now() + 500ms);
    running.remove_if([&](Guest& guest) { return guest.collect(on_result); });
  }
}

void serve_host(std::span<const std::string> setups) {
  if (std::getenv("FASTDRAIN_GUEST") == nullptr) {
    throw std::runtime_error("this formats a drive, and is for 'colocate --guest' to call");
  }
  Batch batch;
  for (const auto& text : setups) batch.push_back(read_setup(nlohmann::json::parse(text)));
  run_batch(batch, "/opt/fastdrain/fastdrain.ko", [](const nlohmann::json& result) {
    write_all(STDOUT_FILENO, to_text(result) + "\n", "cannot reach the host");
  });
}

}  // namespace fastdrain::bench
