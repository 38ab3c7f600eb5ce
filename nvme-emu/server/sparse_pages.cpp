#include "nvme-emu/server/sparse_pages.h"

#include <cstring>

namespace fastdrain::emu {

SparsePages::SparsePages(const Store& store)
    : bits_(store.size().u64() / flash::kPage.u64() / 64 + 1) {
  for (const auto& [begin, end] : store.extents()) {
    const flash::PageRange pages = flash::pages_touched(begin, end - begin);
    for (flash::Page page = pages.first; page < pages.end; ++page) set_stored(page);
  }
}

// A word that is clear already is not written, since that would give it memory.
void SparsePages::forget(flash::PageRange pages) {
  for (flash::Page page = pages.first; page < pages.end; ++page) {
    if (bits_[page / 64] == 0) {
      page |= 63U;
    } else {
      bits_[page / 64] &= ~(uint64_t{1} << page % 64);
    }
  }
}

Bytes SparsePages::run_length(Bytes offset, Bytes size) const {
  const auto [first, end] = flash::pages_touched(offset, size);
  flash::Page page = first;
  while (page < end && stored(page) == stored(first)) ++page;
  return std::min(size, flash::kPage * page - offset);
}

// On an emulated CPU, plain loads are several times as fast as memcmp()'s vector instructions.
bool is_all_zeros(std::span<const std::byte> bytes) {
  constexpr size_t kSectorWords = 64;
  for (; !bytes.empty(); bytes = bytes.subspan(kSectorWords * sizeof(uint64_t))) {
    uint64_t bits = 0;
#pragma GCC unroll 64
    for (size_t i = 0; i < kSectorWords; ++i) {
      uint64_t word = 0;
      std::memcpy(&word, &bytes[i * sizeof(word)], sizeof(word));
      bits |= word;
    }
    if (bits != 0) return false;
  }
  return true;
}

}  // namespace fastdrain::emu
