// One protected drive: feeds its controller from BPF, the module and the hint protocol, and
// carries the decisions out.
#pragma once

#include <memory>

#include "daemon/drive/cache_watch.h"
#include "daemon/drive/control_log.h"
#include "daemon/drive/pins.h"
#include "daemon/drive/releases.h"
#include "daemon/kernel/flush_probe.h"
#include "daemon/kernel/module.h"
#include "daemon/kernel/observer.h"
#include "daemon/kernel/seek_probe.h"
#include "daemon/nvme/hint_channel.h"
#include "daemon/nvme/stock_drive.h"
#include "daemon/pacers/cgroup_pacer.h"
#include "daemon/recorder/flight_recorder.h"
#include "daemon/runtime/log.h"
#include "daemon/state/handover.h"
#include "daemon/status/cost.h"
#include "daemon/status/gain.h"
#include "daemon/status/stall.h"
#include "daemon/status/work.h"

namespace fastdrain {

// What all drives share.
struct DriveContext {
  EventLoop& loop;
  const Config& config;
  Observer& observer;
  const std::optional<Module>& module;  // it may come and go
  CgroupControls& cgroups;
  const Pins& pins;
  recorder::FlightRecorder& recorder;
};

class Drive {
 public:
  Drive(const DriveContext& context, const Inheritance& inherited);
  Drive(const Drive&) = delete;
  Drive& operator=(const Drive&) = delete;
  ~Drive();

  // Also call it when the module has come or gone, or can pace again or no longer.
  void set_layout(const DriveLayout& layout);
  // Those of the config that name it, the most specific last.
  void set_sections(const std::vector<std::string>& sections);
  // Null ends their use.
  void use_hints(std::shared_ptr<HintChannel> channel);
  void on_event(const fastdrain_event& event);
  void take_census(Instant now, std::span<const policy::ThreadActivity> activity);

  // Sets a pace that is safe without anybody looking, and returns what a successor needs.
  Inheritance hand_over(Instant now);

  void look_soon() { next_look_ = {}; }
  void look_by(Instant latest) { next_look_ = std::min(next_look_, latest); }
  void look_if_due(Instant now);
  // Instant::max() while the drive is idle.
  [[nodiscard]] Instant next_look() const { return next_look_; }
  [[nodiscard]] bool busy() const { return decision_.next_look.has_value(); }

  // For the volumes that it is a member of, whose meters share its pace with its own.
  void look_along();
  void add_metering(const policy::Metering& part);
  void add_commits(const policy::Latencies& more) { volumes_commits_ = volumes_commits_ + more; }
  void add_releases(const Releases& more);
  void note_held(fastdrain_traffic traffic, Instant now);
  void count_backlogged_volume(int change) { backlogged_volumes_ += change; }
  [[nodiscard]] Bytes taken_for_volumes() const;  // a running total
  [[nodiscard]] std::optional<policy::Pace> pace_for_each_meter() const;
  // `slot` is its own, or the volume's.
  [[nodiscard]] policy::ReadConditions read_conditions(Instant now, uint32_t slot) const;
  [[nodiscard]] uint64_t alarms() const { return alarms_; }
  [[nodiscard]] policy::Mode mode() const { return controller_.mode(); }
  [[nodiscard]] BytesPerSecond drain_rate() const { return controller_.buffer().drain_rate; }

  [[nodiscard]] uint32_t slot() const { return slot_; }
  [[nodiscard]] const DriveLayout& layout() const { return layout_; }
  [[nodiscard]] policy::Profile wanted_profile() const;
  [[nodiscard]] const policy::Census& census() const { return census_; }
  [[nodiscard]] std::optional<policy::Learned> learned() const { return controller_.learned(); }
  [[nodiscard]] Report report() const;
  [[nodiscard]] stalls::Treatment treatment() const;
  [[nodiscard]] stalls::WorkRecord work() const;
  [[nodiscard]] const stalls::WorkTotals& work_totals() const { return work_totals_; }
  // `tally` is of this drive and its volumes.
  void weigh_gain(Instant now, const Tally& tally);

 private:
  struct DatedStatus {
    hint::Status status;
    Instant time;
    uint64_t written;  // the drive's record, then
  };

  [[nodiscard]] bool status_is_current() const;
  [[nodiscard]] policy::Waiting waiting() const;
  [[nodiscard]] uint64_t wanted_alarms(std::span<const policy::ThreadActivity> activity) const;
  [[nodiscard]] policy::Settings settings() const;
  policy::Metering collect_metering(Bytes written);
  void restart_controller();
  void look(Instant now);
  policy::Observation observe(Instant now);
  void collect_flushes();
  [[nodiscard]] bool flushes_suffice(Instant now) const;

  uint32_t slot_;
  const DriveContext& context_;
  Observer& observer_;
  const std::optional<Module>& module_;
  DriveLayout layout_;
  std::vector<std::string> sections_;
  std::optional<CacheWatch> watch_;
  Notice unwatched_;
  std::string watch_trouble_;

  std::optional<policy::Learned> recalled_;
  bool by_module_ = false;
  policy::Controller controller_;
  ControlLog control_log_;
  policy::Census census_;
  int streams_ = 0;  // by the latest census; counting them at each tick would cost too much
  policy::Decision decision_;
  Instant next_look_;
  std::array<stalls::Spell, FASTDRAIN_FLUSHES> held_{};
  std::unique_ptr<Pacer> pacer_;
  FlushProbe probe_;
  SeekProbe seek_probe_;
  nvme::StockDrive stock_;

  std::shared_ptr<HintChannel> hints_;
  std::optional<DatedStatus> status_;
  bool status_requested_ = false;
  bool announced_ = false;

  fastdrain_stats stats_{};
  ReleaseCounter release_counter_;
  Releases releases_;  // its own and its volumes'
  uint64_t alarms_ = 0;
  policy::Metering of_volumes_;  // since the last look
  policy::Latencies volumes_commits_;
  policy::Latencies all_commits_;  // at the last look
  policy::Latencies light_commits_;
  policy::Latencies waits_;
  int backlogged_volumes_ = 0;
  bool backlogged_ = false;  // its own meter
  Bytes charged_;            // by its own meter
  Bytes metered_;
  uint64_t written_ = 0;
  uint64_t flushes_seen_ = 0;
  uint64_t flushed_writes_ = 0;  // plain ones, before the latest flush
  Instant last_flush_;
  std::vector<policy::FlushSample> flushes_;

  stalls::WorkTotals work_totals_;
  Gain gain_;
  Cost cost_;

  // Percentiles cover the time since the older of these.
  std::array<fastdrain_usage, 2> earlier_usage_{};
  Instant usage_kept_;
};

}  // namespace fastdrain
