// Carries out tasks on one node's drive. Tasks and replies are JSON, which can cross to other
// nodes.
//
//   {"task": "open", "largest", "budget"}              -> {"node", "free"}
//   {"task": "prepare", "file", "test", "survey", "seed"} -> {"file", "features" if surveyed}
//   {"task": "measure", "size"}                        -> {"times"}
//
// Each reply also has "written", so far, and "error" in place of the rest if the task failed.
#pragma once

#include "bench/profile/file_target.h"
#include "bench/profile/method/profile.h"

namespace fastdrain::profile {

class Worker {
 public:
  explicit Worker(std::string directory) : directory_(std::move(directory)) {}

  nlohmann::json perform(const nlohmann::json& task);
  // For any thread, after the first task.
  [[nodiscard]] Bytes written() const { return target_ ? target_->written() : Bytes{}; }

 private:
  nlohmann::json open(const nlohmann::json& task);
  nlohmann::json prepare(const nlohmann::json& task);

  std::string directory_;
  std::optional<FileTarget> target_;
  std::optional<Patterns> patterns_;
};

}  // namespace fastdrain::profile
