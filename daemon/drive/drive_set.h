// The drives that exist now. Follows hot-plug, and pairs drives with their control namespaces.
#pragma once

#include <map>
#include <set>

#include "daemon/config/matching.h"
#include "daemon/drive/volume.h"
#include "daemon/state/records.h"

namespace fastdrain {

class DriveSet {
 public:
  DriveSet(const DriveContext& context, const Records& records, Handover inherited)
      : context_(context), records_(records), inherited_(std::move(inherited)) {}

  void update(const Topology& found, const Matches& matches);

  // The module has come or gone, or can pace again or no longer.
  void change_pacers();
  void on_event(const fastdrain_event& event);
  // `activity` is by slot.
  void take_census(Instant now, std::map<uint32_t, std::vector<policy::ThreadActivity>> activity);
  void look_if_due();
  // Leaves paces in force that are safe until a successor takes over.
  Handover hand_over(Instant now);
  // Releases all writers.
  void clear();

  // By slot.
  std::map<uint32_t, Drive>& all() { return drives_; }
  [[nodiscard]] const std::map<uint32_t, Drive>& all() const { return drives_; }
  // Each drive and volume, by slot.
  struct Unit {
    std::string name;
    std::vector<const Drive*> drives;
  };
  [[nodiscard]] std::map<uint32_t, Unit> units() const;
  // The volumes that cannot be paced, as a list for people.
  [[nodiscard]] std::string unpaced() const;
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
  std::optional<Inheritance> place_for(const std::string& key);
  void add(const DriveLayout& layout);
  void add_volumes();
  void update_controls(const std::vector<ControlCandidate>& candidates);
  void pair_controls();

  DriveContext context_;
  const Records& records_;
  Handover inherited_;  // until the first update()
  std::map<uint32_t, Drive> drives_;
  std::map<uint64_t, Control> controls_;  // by diskseq
  std::vector<VolumeLayout> volume_layouts_;
  std::map<uint32_t, Volume> volumes_;  // by slot; they point to drives
  Notice too_many_;
};

}  // namespace fastdrain
