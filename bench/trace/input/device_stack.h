// Follows requests down a stack of devices, such as LVM on RAID, so that each counts once: on the
// topmost device that the trace shows.
#pragma once

#include "bench/trace/input/request.h"

namespace fastdrain::trace {

using Place = std::tuple<uint32_t, Op, Bytes>;  // a device, and an offset on it
inline Place place_of(const Request& request) {
  return {request.target, request.op, request.offset};
}

class DeviceStack {
 public:
  // Either event of a remap.
  void remap(const Request& event);
  // Whether the request is the copy of one above it. If not, it `counts` unless its device is left
  // out.
  bool is_passed_down(const Request& request, bool counts);
  // Places on the topmost devices whose copies this completion ends.
  std::vector<Place> complete(const Request& completion);

 private:
  std::vector<bool> counted_;  // by device: what comes down from it has been counted
  std::optional<Place> top_;   // of the remap under way
  // Remapped, and not yet queued. The device is left out: events name a partition or its disk.
  std::map<std::pair<Op, Bytes>, Place> on_the_way_;
  std::map<Place, Place> copies_;  // in flight, and the top of each
};

}  // namespace fastdrain::trace
