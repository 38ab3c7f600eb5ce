// Where on a drive the requests of a trace go.
#pragma once

#include "bench/trace/input/request.h"
#include "nvme-emu/flash/spec.h"

namespace fastdrain::simulate {

class Placement {
 public:
  explicit Placement(Bytes capacity)
      : capacity_(flash::kPage * (capacity.count / flash::kPage.count)) {}

  // Below the capacity. A request that crosses the end goes on at 0.
  Bytes offset_of(const trace::Request& request) {
    if (request.target >= targets_.size()) targets_.resize(request.target + 1);
    auto& target = targets_[request.target];
    if (!target) target = {start_of(targets_used_++), {}};
    Bytes offset = request.has_offset() ? request.offset : target->cursor;
    if (offset > capacity_ - request.size) {
      ++beyond_;
      offset.count %= capacity_.count;
    }
    target->cursor = offset + request.size;
    offset += target->start;
    return offset < capacity_ ? offset : offset - capacity_;
  }

  [[nodiscard]] Bytes capacity() const { return capacity_; }
  [[nodiscard]] int64_t beyond() const { return beyond_; }
  [[nodiscard]] int64_t targets() const { return targets_used_; }

 private:
  struct Target {
    Bytes start;
    Bytes cursor;
  };

  // Steps of the golden ratio keep any number of devices or files about as far apart as can be.
  [[nodiscard]] Bytes start_of(int64_t number) const {
    const double share = std::fmod(static_cast<double>(number) * 0.6180339887498949, 1);
    return flash::kPage * static_cast<int64_t>(share * (capacity_ / flash::kPage));
  }

  Bytes capacity_;
  std::vector<std::optional<Target>> targets_;
  int64_t targets_used_ = 0;
  int64_t beyond_ = 0;
};

}  // namespace fastdrain::simulate
