// The bytes on an emulated drive: anonymous memory, or a raw image file.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "fastdrain/owned.h"
#include "fastdrain/units.h"

namespace fastdrain::emu {

class Store {
 public:
  // With no `size`: an existing image's size, or else `capacity`, or in memory as much of that as
  // is safe to promise. An image is created or grown, and never shrunk.
  Store(const std::string& image, std::optional<Bytes> size, Bytes capacity);

  [[nodiscard]] Bytes size() const { return size_; }
  // Whether it had no image before, or an empty one.
  [[nodiscard]] bool is_new() const { return new_; }
  [[nodiscard]] std::span<std::byte> range(Bytes offset, Bytes length) const {
    return mapping_.bytes().subspan(offset.u64(), length.u64());
  }
  // Gives the space back where it can.
  void zero(Bytes offset, Bytes length) const;
  // The parts of an image that are not holes, as offset and end.
  [[nodiscard]] std::vector<std::pair<Bytes, Bytes>> extents() const;

 private:
  OwnedFd image_;
  bool new_ = true;
  Bytes size_;
  Mapping mapping_;
};

}  // namespace fastdrain::emu
