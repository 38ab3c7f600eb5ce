// The drives that exist now. Follows hot-plug, and pairs drives with their control namespaces.
#pragma once

#include <map>
#include <set>

#include "daemon/drive.h"

namespace fastdrain {

class DriveSet {
 public:
  DriveSet(EventLoop& loop, const Config& config, Observer& observer,
           const std::optional<Module>& module)
      : loop_(loop), config_(config), observer_(observer), module_(module) {}

  void update(const Topology& topology);

  // By slot.
  std::map<uint32_t, Drive>& all() { return drives_; }
  [[nodiscard]] const std::map<uint32_t, Drive>& all() const { return drives_; }
  // Throws std::invalid_argument if it has gone.
  [[nodiscard]] const Drive& named(const std::string& name) const;

 private:
  struct Control {
    std::string name;
    std::string nvme_subsystem;
    uint32_t data_nsid = 0;
    std::shared_ptr<HintChannel> channel{};  // once proved
    uint64_t paired_with = 0;                // a diskseq
  };

  Drive* find(uint64_t diskseq);
  void add(const DriveLayout& layout);
  void update_controls(const std::vector<ControlCandidate>& candidates);
  void pair_controls();

  EventLoop& loop_;
  const Config& config_;
  Observer& observer_;
  const std::optional<Module>& module_;
  std::map<uint32_t, Drive> drives_;
  std::map<uint64_t, Control> controls_;  // by diskseq
  Notice unpaced_;
  Notice too_many_;
};

}  // namespace fastdrain
