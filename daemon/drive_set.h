// The drives that exist now. Follows hot-plug, and pairs drives with their control namespaces.
#pragma once

#include <map>
#include <set>

#include "daemon/drive.h"
#include "daemon/records/records.h"

namespace fastdrain {

class DriveSet {
 public:
  DriveSet(const DriveContext& context, const Records& records)
      : context_(context), records_(records) {}

  void update(const Topology& topology);

  // By slot.
  std::map<uint32_t, Drive>& all() { return drives_; }
  [[nodiscard]] const std::map<uint32_t, Drive>& all() const { return drives_; }
  // What spans several drives, as a list for people.
  [[nodiscard]] const std::string& unpaced() const { return unpaced_; }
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

  DriveContext context_;
  const Records& records_;
  std::map<uint32_t, Drive> drives_;
  std::map<uint64_t, Control> controls_;  // by diskseq
  std::string unpaced_;
  Notice unpaced_notice_;
  Notice too_many_;
};

}  // namespace fastdrain
