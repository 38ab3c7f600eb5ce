// Serves block devices through ublk, all from one thread and one ring. It knows no flash.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "fastdrain/ring.h"

namespace fastdrain::target {

inline constexpr Bytes kLargestRequest = 1_MiB;  // to read or write

struct BlockRequest {
  enum Kind { kRead, kWrite, kFlush, kDiscard };
  uint16_t tag;
  Kind kind;
  Bytes offset;
  Bytes size;
  bool fua;
};

struct BlockShape {
  Bytes size;
  Bytes block;
  bool volatile_cache;
  uint16_t queue_depth;
  bool discards = false;
};

class UblkDevice {
 public:
  // Called for each request. It must lead to exactly one complete(), now or later. The data of a
  // request can be moved, with fetch() or deliver(), at any time before that.
  using Handler = std::function<void(const BlockRequest&)>;

  // The device's completions carry `id` in the upper half of their token; pass them to
  // on_completion().
  UblkDevice(Ring& ring, uint32_t id, const BlockShape& shape, Handler handler);
  UblkDevice(const UblkDevice&) = delete;
  UblkDevice& operator=(const UblkDevice&) = delete;

  // Registers a device, which lasts until remove(), and returns its id.
  static uint32_t add(const BlockShape& shape);
  // Makes it appear. Waits until `server` serves it, so it cannot be called from there.
  static void start(uint32_t id, pid_t server);
  // Waits until the server has gone. A device that does not exist is no error.
  static void remove(uint32_t id);
  static std::string path(uint32_t id) { return "/dev/ublkb" + std::to_string(id); }

  void on_completion(uint64_t token, int result);
  // True once the kernel has taken the device away.
  [[nodiscard]] bool gone() const { return gone_; }
  [[nodiscard]] bool fetch(const BlockRequest& request, std::span<std::byte> into,
                           Bytes skip = {}) const;
  [[nodiscard]] bool deliver(const BlockRequest& request, std::span<const std::byte> from,
                             Bytes skip = {}) const;
  void complete(const BlockRequest& request, bool ok);

 private:
  void command(uint32_t operation, uint16_t tag, int result);

  Ring& ring_;
  uint32_t id_;
  Handler handler_;
  OwnedFd device_;
  Mapping descriptors_;
  bool gone_ = false;
};

}  // namespace fastdrain::target
