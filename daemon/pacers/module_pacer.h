// Paces one drive through the kernel module.
#pragma once

#include "daemon/kernel/module.h"
#include "daemon/pacers/pacer.h"
#include "daemon/policy/small_read_law.h"

namespace fastdrain {

class ModulePacer : public Pacer {
 public:
  // The module may go before this does.
  ModulePacer(const std::optional<Module>& module, uint32_t slot);
  ~ModulePacer() override;

  void take_census(const policy::Census& census) override;
  policy::Metering collect(Bytes written, BytesPerSecond drain_rate) override;
  void apply(const std::optional<policy::Pace>& pace, Instant now) override;
  bool limit_reads_and_discards(const policy::ReadConditions& seen) override;

  // As of the last collect().
  [[nodiscard]] const fastdrain_stats& stats() const { return stats_; }

  [[nodiscard]] bool protects_writers() const override { return true; }
  [[nodiscard]] bool needs_warning() const override { return false; }
  [[nodiscard]] bool in_force() const override { return request_.rate > 0; }
  [[nodiscard]] bool holds_reads() const override { return in_force() && holds_reads_; }
  [[nodiscard]] bool holds_discards() const override {
    return in_force() && limits_.discard_burst_us > 0;
  }
  [[nodiscard]] bool out_of_reach() const override { return false; }

 private:
  const std::optional<Module>& module_;
  fastdrain_pace request_{};
  bool applied_ = false;
  fastdrain_stats stats_{};
  BytesPerSecond drain_rate_;
  Bytes least_backlog_;
  policy::ReadLaw read_law_;
  fastdrain_read_stats reads_{};
  policy::SmallReadLaw small_read_law_;
  fastdrain_read_stats small_reads_{};
  bool holds_reads_ = false;
  fastdrain_limits limits_{};  // as last set
};

}  // namespace fastdrain
