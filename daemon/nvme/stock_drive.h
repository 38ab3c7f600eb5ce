// The standard NVMe commands that the daemon sends to a drive's data namespace and controller.
#pragma once

#include "daemon/nvme/health.h"
#include "daemon/sysfs/topology.h"

namespace fastdrain::nvme {

// Does nothing for a drive that is not NVMe. One command is in flight at most, of each kind.
class StockDrive {
 public:
  explicit StockDrive(EventLoop& loop) : loop_(loop) {}

  // At most once a minute, and only if `written` has moved, so that an idle drive may sleep.
  void refresh_health(const DriveLayout& layout, Instant now, uint64_t written);
  // A Dataset Management hint, at most once a second: this range will be written, in sequence.
  void expect_writes(const DriveLayout& layout, Instant now, Bytes offset, Bytes size);

  [[nodiscard]] const Health& health() const { return state_->health; }
  [[nodiscard]] uint64_t hints_accepted() const { return state_->hints_accepted; }

 private:
  // Commands in flight may outlive the drive.
  struct State {
    Health health;
    uint64_t hints_accepted = 0;
  };

  EventLoop& loop_;
  std::shared_ptr<State> state_ = std::make_shared<State>();
  std::weak_ptr<OwnedFd> controller_;  // each is open while a command is in flight
  std::weak_ptr<OwnedFd> namespace_;
  std::optional<uint64_t> written_at_refresh_;
  Instant next_refresh_;
  Instant next_hint_;
};

}  // namespace fastdrain::nvme
