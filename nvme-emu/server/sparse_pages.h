// Which pages of a sparse drive have ever held anything but zeros. Only those are in the store, so
// a flood of zeros takes no room there, and every byte still reads back as it was written.
#pragma once

#include "nvme-emu/flash/drive.h"
#include "nvme-emu/server/store.h"

namespace fastdrain::emu {

class SparsePages {
 public:
  explicit SparsePages(const Store& store);

  [[nodiscard]] bool stored(flash::Page page) const {
    return (bits_[page / 64] >> page % 64 & 1U) != 0;
  }
  void set_stored(flash::Page page) { bits_[page / 64] |= uint64_t{1} << page % 64; }
  // The store has been zeroed there.
  void forget(flash::PageRange pages);
  // How much of the range lies in pages that are all stored, or all not, like its first.
  [[nodiscard]] Bytes run_length(Bytes offset, Bytes size) const;

 private:
  flash::SparseArray<uint64_t> bits_;
};

// `bytes` is a whole number of sectors.
bool is_all_zeros(std::span<const std::byte> bytes);

}  // namespace fastdrain::emu
