// Paces one drive's floods through their cgroups.
#pragma once

#include "daemon/pacers/cgroup_readers.h"
#include "daemon/pacers/pacer.h"
#include "daemon/policy/lumps.h"
#include "daemon/runtime/log.h"
#include "daemon/sysfs/topology.h"

namespace fastdrain {

class CgroupPacer : public Pacer {
 public:
  CgroupPacer(CgroupControls& controls, const DriveLayout& drive)
      : controls_(controls),
        device_(drive.number),
        request_size_(controls.files, drive.name),
        readers_(controls, drive.number) {}
  ~CgroupPacer() override { release(); }

  // Picks the cgroups to limit: those with a bulk writer and no protected thread that writes.
  void take_census(const policy::Census& census) override;
  policy::Metering collect(Bytes written, BytesPerSecond drain_rate) override;
  // Shares the rate among them.
  void apply(const std::optional<policy::Pace>& pace, Instant now) override;
  bool limit_reads_and_discards(const policy::ReadConditions& seen) override;

  // A limit holds dirty pages back, and would bring the kernel's throttle on sooner.
  [[nodiscard]] bool protects_writers() const override { return false; }
  [[nodiscard]] bool needs_warning() const override { return true; }
  [[nodiscard]] bool in_force() const override { return !limited_.empty() && trouble_.empty(); }
  [[nodiscard]] bool holds_reads() const override { return readers_.limited(); }
  [[nodiscard]] bool holds_discards() const override { return false; }
  [[nodiscard]] bool out_of_reach() const override { return out_of_reach_; }
  [[nodiscard]] std::string trouble() const override { return trouble_; }

 private:
  struct Writer {
    Bytes backlog;
    policy::MeanRequest requests;
  };

  void choose_writers(const std::set<std::string>& bulk, const std::set<std::string>& sheltered);
  void drop_nested_writers();
  void measure(const std::string& cgroup, Writer& writer);
  void notice_writeback(Instant now);
  [[nodiscard]] bool limits_requests(const Writer& writer) const;
  void choose_request_size(BytesPerSecond rate);
  void share_limit(bool anew, BytesPerSecond rate);
  void release();
  void noting_trouble(const std::function<void()>& set_limits);

  CgroupControls& controls_;
  std::string device_;
  RequestSize request_size_;
  bool wants_small_requests_ = false;
  Bytes largest_request_;  // 0 while requests are not limited
  CgroupReaders readers_;
  std::map<std::string, Writer> writers_;  // by cgroup
  std::set<std::string> limited_;
  bool paces_ = false;
  bool seeks_ = false;
  Bytes sent_;  // in the last look
  Instant last_flow_;
  Instant checked_;  // for writeback, between two censuses
  SmoothLimit limit_;
  int writes_ = 0;           // of the limit, modulo the number of spacings
  bool holds_data_ = false;  // under writeback or written directly, when last measured
  bool out_of_reach_ = false;
  std::string trouble_;
  Notice notice_;
};

}  // namespace fastdrain
