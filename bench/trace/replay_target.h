// The file or device that a replay may overwrite.
#pragma once

#include <optional>

#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain::trace {

struct TargetOptions {
  std::string path;
  std::optional<Bytes> size;  // to use, and of a new file
  bool force = false;
  bool read_only = false;
};

class ReplayTarget {
 public:
  // Throws if it is in use or holds data. Fills a new file with `pattern`, since holes read as no
  // drive does.
  ReplayTarget(const TargetOptions& options, std::string_view pattern);

  // With O_DIRECT where the range allows it.
  [[nodiscard]] bool is_direct(Bytes offset, Bytes length) const {
    return direct_ && (offset.count % alignment_.count) == 0 &&
           (length.count % alignment_.count) == 0;
  }
  [[nodiscard]] int descriptor(bool direct) const { return (direct ? direct_ : cached_).get(); }
  [[nodiscard]] Bytes size() const { return size_; }

 private:
  void examine_device(const TargetOptions& options);
  void fill(const TargetOptions& options, std::string_view pattern);
  [[nodiscard]] bool holds_data() const;

  OwnedFd cached_;
  OwnedFd claim_;  // keeps a device from being mounted meanwhile
  OwnedFd direct_;
  Bytes size_;
  Bytes alignment_ = 4_KiB;
};

}  // namespace fastdrain::trace
