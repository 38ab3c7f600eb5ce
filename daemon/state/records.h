// Keeps the daemon's files up to date, from other threads: the learned state, the stalls and the
// metrics.
#pragma once

#include "daemon/runtime/errand.h"
#include "daemon/state/learned_state.h"
#include "daemon/state/stall_history.h"
#include "daemon/status/report.h"

namespace fastdrain {

class Records {
 public:
  // Reads the state and the folder `profiles` beside it, and so may block. Of those two, the newer
  // counts for a drive. The named profiles go before both, and must be usable.
  explicit Records(std::string state_path, const std::vector<std::string>& profiles = {});

  [[nodiscard]] std::optional<policy::Learned> recall(const std::string& identity) const;
  void remember(const std::string& identity, const policy::Learned& learned);
  // As read at the start, or as last remembered.
  [[nodiscard]] const std::vector<stalls::Stall>& stalls() const { return stalls_; }
  void remember(std::vector<stalls::Stall> stalls);
  // `metrics_path` is empty for no metrics.
  void write_if_due(Instant now, const Snapshot& snapshot, const std::string& metrics_path);
  // Saves the state and the stalls, and removes the metrics. It does not wait long for a stalled
  // drive.
  void close();

 private:
  void write_state();
  void write_stalls();
  void write_metrics(const std::string& path, const Snapshot& snapshot);

  std::string state_path_;  // empty if the file is not ours to replace
  LearnedState state_;
  LearnedState saved_;
  LearnedState profiled_;  // until something is learned
  bool unsaved_ = false;
  bool worth_saving_ = false;
  Instant next_save_;
  RecurringErrand saving_;

  std::string stalls_path_;  // empty if the file is not ours to replace
  std::vector<stalls::Stall> stalls_;
  bool stalls_unsaved_ = false;
  RecurringErrand saving_stalls_;

  std::string metrics_path_;
  Snapshot exported_;
  Instant next_export_;
  RecurringErrand exporting_;
  std::shared_ptr<Notice> export_trouble_ = std::make_shared<Notice>();
};

}  // namespace fastdrain
