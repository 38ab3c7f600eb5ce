#include "bench/colocate/matrix/run_store.h"

#include <sys/file.h>

#include "bench/colocate/matrix/setup_json.h"
#include "bench/colocate/matrix/summary.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/json_files.h"

namespace fastdrain::bench {

RunStore::RunStore(const std::filesystem::path& output) : folder_(output / "runs") {
  std::error_code error;
  std::filesystem::create_directories(folder_, error);
  if (error) throw std::system_error(error, "cannot make " + folder_.string() + "; set --output");
  lock_ = OwnedFd::open(folder_, O_RDONLY);
  check(access(folder_.c_str(), W_OK), "cannot write to " + folder_.string() + "; set --output");
  if (flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error("another benchmark is writing to " + output.string());
  }
  for (const auto& name : KernelFiles().list(folder_)) {
    last_number_ = std::max<uint64_t>(last_number_, std::strtoull(name.c_str(), nullptr, 10));
    if (!name.ends_with(".json")) continue;
    const std::string path = folder_ / name;
    try {
      const auto run = load_versioned(path, 1);
      check_run(run);
      index(run);
    } catch (const nlohmann::json::exception& damage) {
      std::filesystem::rename(path, path + ".damaged");
      fmt::print(stderr, "{0} is damaged, and is now {0}.damaged: {1}\n", path,
                 fault_in_words(damage));
    }
  }
}

void RunStore::index(const nlohmann::json& run) {
  runs_[to_text(describe_setup(read_setup(run.at("setup"))))] = run;
}

const nlohmann::json* RunStore::find(const Setup& setup) const {
  const auto found = runs_.find(to_text(describe_setup(setup)));
  return found == runs_.end() ? nullptr : &found->second;
}

void RunStore::add(const nlohmann::json& run) {
  replace_file_durably(folder_ / fmt::format("{:06}.json", ++last_number_), to_text(run) + "\n");
  index(run);
}

}  // namespace fastdrain::bench
