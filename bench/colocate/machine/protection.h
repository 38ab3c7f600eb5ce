// Gives the machine the FastDrain policy of an arm, or none.
#pragma once

#include <memory>

#include "bench/colocate/machine/setup.h"
#include "bench/process/process.h"

namespace fastdrain::ctl {
class Client;
}

namespace fastdrain::bench {

// Why this machine cannot run `arm` as far as FastDrain goes; empty if it can.
std::string protection_obstacle(const Arm& arm);

// Steers the machine's daemon if one is running, and otherwise starts one where the arm needs it.
class Protection {
 public:
  // `module`: a file to load if the module is not there yet; empty for modprobe's choice.
  Protection(const Arm& arm, const std::string& module, const std::filesystem::path& scratch);
  ~Protection();

  // "module", "cgroup", or "" if the arm has no policy.
  [[nodiscard]] const std::string& level() const { return level_; }
  // The daemon's view, from 0 to 1, if it is on the bus and knows the buffer's size.
  [[nodiscard]] std::optional<double> buffer_fill(const std::string& drive) const;
  // Throws if our daemon has died.
  void check_alive();

 private:
  void load_module(const std::string& module, const std::string& log);
  void start_daemon(const Arm& arm, const std::filesystem::path& scratch);

  std::string level_;
  Undo unload_;
  Undo old_policy_;
  std::optional<Process> daemon_;
  std::unique_ptr<ctl::Client> client_;
};

}  // namespace fastdrain::bench
