// Page caches that write to several drives. They have one meter, which the drives' own controllers
// set together.
#pragma once

#include "daemon/drive/drive.h"
#include "daemon/pacers/module_pacer.h"
#include "daemon/policy/spread.h"

namespace fastdrain {

class Volume {
 public:
  // The members must outlive it.
  Volume(uint32_t slot, const DriveContext& context, const VolumeLayout& layout,
         std::vector<Drive*> members);
  Volume(const Volume&) = delete;
  Volume& operator=(const Volume&) = delete;
  ~Volume();

  // After the members have taken theirs, which includes this volume's threads.
  void take_census();
  // Around the members' looks.
  void collect(Instant now);
  void apply(Instant now);
  // After the members have handed over.
  Inheritance hand_over(Instant now);

  [[nodiscard]] const VolumeLayout& layout() const { return layout_; }
  [[nodiscard]] const std::vector<Drive*>& members() const { return members_; }
  // Cgroup limits cannot do it.
  [[nodiscard]] bool can_pace() const { return context_.module && context_.module->can_pace(); }

 private:
  uint32_t slot_;
  const DriveContext& context_;
  VolumeLayout layout_;
  std::vector<Drive*> members_;
  Notice unwatched_;
  CacheWatch watch_;
  ModulePacer pacer_;
  ReleaseCounter release_counter_;
  policy::Spread spread_;
  std::vector<Bytes> taken_;   // by each member, at `collected_`
  policy::Latencies commits_;  // likewise
  Instant collected_;
  bool looking_ = false;
  bool backlogged_ = false;
};

}  // namespace fastdrain
