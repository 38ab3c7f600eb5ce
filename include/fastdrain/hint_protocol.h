// The hint protocol between host and firmware. docs/developing/hint-protocol.md is the
// specification.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string_view>

#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::hint {

inline constexpr uint16_t kMajorVersion = 1;
inline constexpr uint16_t kMinorVersion = 0;
inline constexpr size_t kBlockSize = 4096;
inline constexpr uint64_t kNamespaceBlocks = 32;
// Far below the 30 s after which Linux would reset the controller.
inline constexpr Duration kLongestUpcall = 2s;

// Not adjacent, so that no block layer on the way merges two commands.
inline constexpr uint64_t kSignatureBlock = 0;
inline constexpr uint64_t kTagBlock = 19;
inline constexpr uint64_t kStatusBlock = 21;
inline constexpr uint64_t kAwaitCongestedBlock = 23;
inline constexpr uint64_t kAwaitClearBlock = 25;

using Block = std::array<std::byte, kBlockSize>;
using Nguid = std::array<uint8_t, 16>;

// A control namespace's NGUID starts with these bytes.
inline constexpr std::string_view kNguidPrefix = "FDRNCTRL";

struct Signature {
  Nguid nguid{};           // of the control namespace itself
  uint32_t data_nsid = 0;  // the namespace whose buffer it describes
  uint64_t sequence = 0;   // grows with every read

  bool operator==(const Signature&) const = default;
};

enum class TagKind : uint8_t { kBurstAnnounced = 1, kBurstOver = 2 };
enum class Reason : uint8_t { kOther, kBackground, kPeriodic, kSync };
enum class Urgency : uint8_t { kBackground, kForeground };
enum class Eviction : uint8_t { kIdle, kBackground, kForeground };
inline constexpr Names<Eviction, 3> kEvictionNames{{"idle", "background", "foreground"}};

struct Tag {
  TagKind kind = TagKind::kBurstOver;
  Reason reason = Reason::kOther;
  Urgency urgency = Urgency::kBackground;
  uint64_t pages = 0;  // of 4 KiB

  bool operator==(const Tag&) const = default;
};

struct Status {
  Bytes capacity;
  Bytes fill;            // accepted and not yet in flash
  Bytes queued;          // the part of `fill` that no die has started on
  Bytes predicted_fill;  // `fill` plus what is announced and has not arrived
  BytesPerSecond drain_rate;
  Bytes slc_room;
  Eviction eviction = Eviction::kIdle;
  bool congested = false;  // from the high watermark until the low one
  uint64_t tags_received = 0;

  bool operator==(const Status&) const = default;
};

namespace wire {

inline constexpr std::string_view kSignatureMagic = "FDRNSIGN";
inline constexpr std::string_view kTagMagic = "FDRN-TAG";
inline constexpr std::string_view kStatusMagic = "FDRNSTAT";
// No real buffer or rate comes near this, and sums of such values cannot overflow.
inline constexpr uint64_t kLargestValue = uint64_t{1} << 50U;

// All numbers are little-endian.
inline void put(Block& block, size_t offset, size_t width, uint64_t value) {
  for (size_t i = 0; i < width; ++i) block.at(offset + i) = static_cast<std::byte>(value >> 8 * i);
}

inline uint64_t get(const Block& block, size_t offset, size_t width) {
  uint64_t value = 0;
  for (size_t i = 0; i < width; ++i) value |= static_cast<uint64_t>(block.at(offset + i)) << 8 * i;
  return value;
}

inline Block header(std::string_view magic) {
  Block block{};
  std::ranges::copy(std::as_bytes(std::span(magic)), block.begin());
  put(block, 8, 2, kMajorVersion);
  put(block, 10, 2, kMinorVersion);
  return block;
}

// Any minor version will do: those only give a meaning to reserved bytes.
inline bool has_header(const Block& block, std::string_view magic) {
  return std::ranges::equal(std::as_bytes(std::span(magic)), std::span(block).first(8)) &&
         get(block, 8, 2) == kMajorVersion;
}

}  // namespace wire

inline bool is_control_nguid(const Nguid& nguid) {
  return std::equal(kNguidPrefix.begin(), kNguidPrefix.end(), nguid.begin());
}

inline Block encode(const Signature& signature) {
  Block block = wire::header(wire::kSignatureMagic);
  wire::put(block, 12, 4, signature.data_nsid);
  std::ranges::copy(std::as_bytes(std::span(signature.nguid)), block.begin() + 16);
  wire::put(block, 32, 8, signature.sequence);
  return block;
}

inline std::optional<Signature> decode_signature(const Block& block) {
  if (!wire::has_header(block, wire::kSignatureMagic)) return std::nullopt;
  Signature signature{.data_nsid = static_cast<uint32_t>(wire::get(block, 12, 4)),
                      .sequence = wire::get(block, 32, 8)};
  std::copy_n(block.begin() + 16, 16, std::as_writable_bytes(std::span(signature.nguid)).begin());
  return signature;
}

// Whether two successive reads of the signature block prove that a namespace with this NGUID is a
// control namespace. Stored data can imitate one signature, but cannot count.
inline bool proves_control_namespace(const Nguid& nguid, const Block& first, const Block& second) {
  const auto a = decode_signature(first);
  const auto b = decode_signature(second);
  return is_control_nguid(nguid) && a && b && a->nguid == nguid && b->nguid == nguid &&
         a->data_nsid == b->data_nsid && b->sequence > a->sequence;
}

inline Block encode(const Tag& tag) {
  Block block = wire::header(wire::kTagMagic);
  wire::put(block, 12, 1, static_cast<uint8_t>(tag.kind));
  wire::put(block, 13, 1, static_cast<uint8_t>(tag.reason));
  wire::put(block, 14, 1, static_cast<uint8_t>(tag.urgency));
  wire::put(block, 16, 8, tag.pages);
  return block;
}

inline std::optional<Tag> decode_tag(const Block& block) {
  const Tag tag{.kind = static_cast<TagKind>(block[12]),
                .reason = static_cast<Reason>(block[13]),
                .urgency = static_cast<Urgency>(block[14]),
                .pages = wire::get(block, 16, 8)};
  const bool known = tag.kind == TagKind::kBurstAnnounced || tag.kind == TagKind::kBurstOver;
  if (!wire::has_header(block, wire::kTagMagic) || !known ||
      tag.pages > wire::kLargestValue / kBlockSize) {
    return std::nullopt;
  }
  return tag;
}

inline Block encode(const Status& status) {
  Block block = wire::header(wire::kStatusMagic);
  wire::put(block, 12, 1, static_cast<uint8_t>(status.eviction));
  wire::put(block, 13, 1, status.congested ? 1 : 0);
  wire::put(block, 16, 8, status.capacity.u64());
  wire::put(block, 24, 8, status.fill.u64());
  wire::put(block, 32, 8, status.queued.u64());
  wire::put(block, 40, 8, status.predicted_fill.u64());
  wire::put(block, 48, 8, status.drain_rate.u64());
  wire::put(block, 56, 8, status.slc_room.u64());
  wire::put(block, 64, 8, status.tags_received);
  return block;
}

// Empty for anything that a working drive could not have meant.
inline std::optional<Status> decode_status(const Block& block) {
  if (!wire::has_header(block, wire::kStatusMagic)) return std::nullopt;
  for (size_t offset = 16; offset <= 56; offset += 8) {
    if (wire::get(block, offset, 8) > wire::kLargestValue) return std::nullopt;
  }
  const auto bytes = [&](size_t offset) { return Bytes::of(wire::get(block, offset, 8)); };
  const Status status{.capacity = bytes(16),
                      .fill = bytes(24),
                      .queued = bytes(32),
                      .predicted_fill = bytes(40),
                      .drain_rate = {bytes(48).real()},
                      .slc_room = bytes(56),
                      .eviction = static_cast<Eviction>(block[12]),
                      .congested = (wire::get(block, 13, 1) & 1U) != 0,
                      .tags_received = wire::get(block, 64, 8)};
  const bool sane = status.capacity.count > 0 && status.fill <= status.capacity &&
                    status.queued <= status.fill && status.drain_rate.value > 0;
  return sane ? std::optional(status) : std::nullopt;
}

}  // namespace fastdrain::hint
