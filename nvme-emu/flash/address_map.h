// Where each 4 KiB page of the address space is, and which page each slot of flash holds.
//
// Memory follows what has been touched and not the capacity. The forward map has leaves of one
// cache line, and a block has its reverse map only while it holds data. Pages that a drive is
// filled with at the start have neither: their slots follow from a formula.
#pragma once

#include <memory>
#include <vector>

#include "fastdrain/owned.h"
#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {

using Page = uint32_t;
using BlockId = uint32_t;  // those of a die are consecutive
using Slot = uint32_t;     // a block in the upper bits, and 4 KiB of it in the lower
using Ticket = uint32_t;   // tells the writes of one page apart while they are buffered

inline constexpr Ticket kTicketMask = INT32_MAX;

struct Geometry {
  explicit Geometry(const DriveSpec& spec);

  [[nodiscard]] BlockId block_of(Slot slot) const { return slot >> shift; }
  [[nodiscard]] uint32_t index_of(Slot slot) const { return slot & ((1U << shift) - 1); }
  [[nodiscard]] Slot first_slot(BlockId block) const { return block << shift; }

  uint32_t dies;
  uint32_t blocks_per_die;
  uint32_t unit_pages;
  uint32_t slc_pages;  // in a block
  uint32_t block_pages;
  uint32_t shift;
  Page pages;
};

// Zeros that take no memory until they are written.
template <typename Item>
class SparseArray {
 public:
  explicit SparseArray(size_t size)
      : mapping_(size * sizeof(Item), PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, "no memory for the address map") {
    // Random addresses would otherwise miss the TLB each time.
    madvise(mapping_.bytes().data(), mapping_.bytes().size(), MADV_HUGEPAGE);
  }
  Item& operator[](size_t index) const {
    return reinterpret_cast<Item*>(mapping_.bytes().data())[index];
  }

 private:
  Mapping mapping_;
};

class AddressMap {
 public:
  struct Location {
    enum Kind { kNowhere, kBuffer, kFlash };
    Kind kind;
    Slot slot = 0;
  };
  struct Block {
    uint32_t valid = 0;
    uint16_t die = 0;
    bool slc = false;
    bool prefilled = false;
    std::unique_ptr<Page[]> owners;
  };
  struct Copy {
    Page page;
    Slot from;
    Slot to;
  };
  struct Holding {
    int64_t main = 0;
    int64_t slc = 0;
  };

  // The first `filled` pages lie in the first blocks of the dies, in stripes.
  AddressMap(const Geometry& geometry, Page filled);

  [[nodiscard]] Location locate(Page page) const;
  // The page's older copy turns to garbage. True if that was in SLC.
  bool buffer(Page page, Ticket ticket);
  // Does nothing if the page was written again or trimmed since: the slot is garbage then.
  void settle(Page page, Ticket ticket, Slot slot);
  void trim(Page first, Page end);
  void copy(std::span<const Copy> copies);
  // The first slot of the block, from `index` on, that holds data. `to` is left for the caller.
  [[nodiscard]] std::optional<Copy> next_valid(BlockId id, uint32_t index) const;
  // The block must hold no data.
  void erase(BlockId id, bool slc);
  // Fetches what a command on the page will need into the CPU's cache, one level for each call.
  void prefetch(Page page, int level) const;

  [[nodiscard]] const Block& block(BlockId id) const { return blocks_[id]; }
  [[nodiscard]] const Holding& held_by(int die) const { return held_[die]; }

 private:
  // An entry is one of these, or kBuffered with a ticket, or a slot plus kFirstSlot.
  static constexpr uint32_t kUntouched = 0;
  static constexpr uint32_t kTrimmed = 1;
  static constexpr uint32_t kFirstSlot = 2;
  static constexpr uint32_t kBuffered = kTicketMask + 1;
  static constexpr uint32_t kLeaf = 16;
  static constexpr uint32_t kLookAhead = 12;

  [[nodiscard]] uint32_t* find(Page page) const;
  uint32_t& entry(Page page);
  [[nodiscard]] Location decode(Page page, uint32_t entry) const;
  [[nodiscard]] Page prefilled_owner(BlockId id, uint32_t index) const;
  [[nodiscard]] bool is_empty(Slot slot) const {
    return (empty_[slot / 64] >> slot % 64 & 1U) != 0;
  }
  void occupy(Slot slot, Page page);
  bool vacate(Slot slot);
  void mark_empty(BlockId id, uint32_t from);

  Geometry geometry_;
  Page filled_;
  SparseArray<uint32_t> directory_;  // leaves by number, where 0 is none
  SparseArray<uint32_t> leaves_;
  uint32_t leaves_used_ = 0;
  SparseArray<uint64_t> empty_;  // a bit for each slot
  std::vector<Block> blocks_;
  std::vector<Holding> held_;
};

}  // namespace fastdrain::flash
