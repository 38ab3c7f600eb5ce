#include "nvme-emu/flash/address_map.h"

#include <bit>

namespace fastdrain::flash {

Geometry::Geometry(const DriveSpec& spec)
    : dies(spec.dies()),
      blocks_per_die(spec.blocks_per_die()),
      unit_pages(spec.program_unit().count / kPage.count),
      slc_pages(unit_pages * spec.wordlines_per_block),
      block_pages(slc_pages * spec.bits_per_cell),
      shift(std::bit_width(block_pages - 1)),
      pages((spec.capacity.count + kPage.count - 1) / kPage.count) {}

AddressMap::AddressMap(const Geometry& geometry, Page filled)
    : geometry_(geometry),
      filled_(filled),
      directory_(geometry.pages / kLeaf + 1),
      leaves_(size_t{geometry.pages} + 2 * kLeaf),
      empty_((size_t{geometry.dies} * geometry.blocks_per_die << geometry.shift) / 64 + 1),
      blocks_(size_t{geometry.dies} * geometry.blocks_per_die),
      held_(geometry.dies) {
  const int64_t stripe = int64_t{geometry.unit_pages} * geometry.dies;
  for (uint32_t die = 0; die < geometry.dies; ++die) {
    const int64_t in_last_stripe = filled % stripe - int64_t{die} * geometry.unit_pages;
    int64_t left = filled / stripe * geometry.unit_pages +
                   std::clamp<int64_t>(in_last_stripe, 0, geometry.unit_pages);
    held_[die].main = left;
    for (BlockId id = die * geometry.blocks_per_die; id < (die + 1) * geometry.blocks_per_die;
         ++id) {
      Block& block = blocks_[id];
      block.die = die;
      block.valid = std::min<int64_t>(left, geometry.block_pages);
      block.prefilled = block.valid > 0;
      left -= block.valid;
      if (block.prefilled) mark_empty(id, block.valid);
    }
  }
}

Page AddressMap::prefilled_owner(BlockId id, uint32_t index) const {
  const uint32_t in_die = id % geometry_.blocks_per_die * geometry_.block_pages + index;
  const uint32_t unit = in_die / geometry_.unit_pages * geometry_.dies + blocks_[id].die;
  return unit * geometry_.unit_pages + in_die % geometry_.unit_pages;
}

inline AddressMap::Location AddressMap::decode(Page page, uint32_t entry) const {
  if (entry >= kBuffered) return {Location::kBuffer};
  if (entry >= kFirstSlot) return {Location::kFlash, entry - kFirstSlot};
  if (entry == kTrimmed || page >= filled_) return {Location::kNowhere};
  const uint32_t unit = page / geometry_.unit_pages;
  const uint32_t in_die =
      unit / geometry_.dies * geometry_.unit_pages + page % geometry_.unit_pages;
  const BlockId id =
      unit % geometry_.dies * geometry_.blocks_per_die + in_die / geometry_.block_pages;
  return {Location::kFlash, geometry_.first_slot(id) + in_die % geometry_.block_pages};
}

inline uint32_t* AddressMap::find(Page page) const {
  const size_t leaf = directory_[page / kLeaf];
  return leaf == 0 ? nullptr : &leaves_[leaf * kLeaf + page % kLeaf];
}

inline uint32_t& AddressMap::entry(Page page) {
  uint32_t& leaf = directory_[page / kLeaf];
  if (leaf == 0) leaf = ++leaves_used_;
  return leaves_[size_t{leaf} * kLeaf + page % kLeaf];
}

AddressMap::Location AddressMap::locate(Page page) const {
  const uint32_t* found = find(page);
  return decode(page, found != nullptr ? *found : kUntouched);
}

void AddressMap::prefetch(Page page, int level) const {
  __builtin_prefetch(level == 0 ? &directory_[page / kLeaf] : find(page));
}

inline void AddressMap::occupy(Slot slot, Page page) {
  Block& block = blocks_[geometry_.block_of(slot)];
  if (!block.owners) block.owners = std::make_unique_for_overwrite<Page[]>(geometry_.block_pages);
  block.owners[geometry_.index_of(slot)] = page;
  ++block.valid;
  ++(block.slc ? held_[block.die].slc : held_[block.die].main);
  empty_[slot / 64] &= ~(uint64_t{1} << slot % 64);
}

inline bool AddressMap::vacate(Slot slot) {
  Block& block = blocks_[geometry_.block_of(slot)];
  if (--block.valid == 0) block.owners.reset();
  --(block.slc ? held_[block.die].slc : held_[block.die].main);
  empty_[slot / 64] |= uint64_t{1} << slot % 64;
  return block.slc;
}

bool AddressMap::buffer(Page page, Ticket ticket) {
  uint32_t& found = entry(page);
  const Location old = decode(page, std::exchange(found, kBuffered | ticket));
  return old.kind == Location::kFlash && vacate(old.slot);
}

void AddressMap::settle(Page page, Ticket ticket, Slot slot) {
  uint32_t& found = entry(page);
  if (found != (kBuffered | ticket)) return;
  found = slot + kFirstSlot;
  occupy(slot, page);
}

void AddressMap::trim(Page first, Page end) {
  for (Page page = first; page < end; ++page) {
    if (page >= filled_ && find(page) == nullptr) {
      page |= kLeaf - 1;
      continue;
    }
    const Location old = decode(page, std::exchange(entry(page), kTrimmed));
    if (old.kind == Location::kFlash) vacate(old.slot);
  }
}

void AddressMap::copy(std::span<const Copy> copies) {
  for (const Copy& each : copies) {
    entry(each.page) = each.to + kFirstSlot;
    occupy(each.to, each.page);
    vacate(each.from);
  }
}

std::optional<AddressMap::Copy> AddressMap::next_valid(BlockId id, uint32_t index) const {
  const Block& block = blocks_[id];
  const uint64_t first = geometry_.first_slot(id);
  const uint64_t end = first + (block.slc ? geometry_.slc_pages : geometry_.block_pages);
  for (uint64_t slot = first + index; block.valid > 0 && slot < end; slot = (slot | 63U) + 1) {
    const uint64_t occupied = ~empty_[slot / 64] >> slot % 64;
    if (occupied == 0) continue;
    const uint64_t found = slot + std::countr_zero(occupied);
    if (found >= end) break;
    const auto at = static_cast<uint32_t>(found - first);
    if (block.prefilled) return Copy{prefilled_owner(id, at), static_cast<Slot>(found), 0};
    // The pages that follow are next, and lie anywhere in the map.
    for (const uint32_t level : {0, 1}) {
      const uint32_t ahead = (2 - level) * kLookAhead;
      if (found + ahead < end && !is_empty(found + ahead))
        prefetch(block.owners[at + ahead], level);
    }
    return Copy{block.owners[at], static_cast<Slot>(found), 0};
  }
  return std::nullopt;
}

void AddressMap::mark_empty(BlockId id, uint32_t from) {
  const uint64_t end = uint64_t{geometry_.first_slot(id)} + geometry_.block_pages;
  for (uint64_t slot = geometry_.first_slot(id) + from; slot < end; slot = (slot | 63U) + 1) {
    const uint64_t count = std::min(64 - slot % 64, end - slot);
    empty_[slot / 64] |= UINT64_MAX >> (64 - count) << slot % 64;
  }
}

void AddressMap::erase(BlockId id, bool slc) {
  blocks_[id].slc = slc;
  blocks_[id].prefilled = false;
  mark_empty(id, 0);
}

}  // namespace fastdrain::flash
