// What decides the size of the SLC cache, and which writes go there.
#pragma once

#include <memory>

#include "nvme-emu/flash/address_map.h"

namespace fastdrain::flash {

// What a die can be busy with, apart from reads.
enum class Task : uint8_t { kSlcWrite, kMainWrite, kFold, kCollect, kSlcCopy, kLevelWear };
inline constexpr Names<Task, 6> kTaskNames{
    {"slc_write", "main_write", "slc_to_main", "main_to_main", "slc_to_slc", "wear_levelling"}};

// Counts since the drive started.
struct Activity {
  std::array<Duration, 6> busy{};  // by Task, over all dies
  int64_t host_pages = 0;
  int64_t hot_pages = 0;       // of those, meant for SLC
  int64_t slc_overwrites = 0;  // of those, replacing a page that was in SLC

  [[nodiscard]] Duration operator[](Task task) const { return busy.at(static_cast<size_t>(task)); }
};

struct SlcView {
  const Activity& activity;
  double utilisation;         // data in flash, as a share of the capacity
  int64_t blocks;             // in SLC mode now
  int64_t vacant_blocks = 0;  // free, or in the main region with nothing valid left
};

struct SlcSetting {
  int64_t blocks = 0;      // over all dies; the FTL grants fewer if the data needs them
  Bytes threshold{};       // larger writes go to the main region
  bool selective = false;  // and so do those that the policy does not admit
};

inline constexpr size_t kQStates = 1296;
inline constexpr size_t kQActions = 9;
using QTable = std::array<std::array<float, kQActions>, kQStates>;

// For each of 72 kinds of write, its births and its deaths at 128 ages; and two sums on collection.
inline constexpr size_t kLifetimeNumbers = 72 * 129 + 2;

// What the agents know. Each reads and writes its own part.
struct Learning {
  std::optional<QTable> q_table{};
  std::vector<double> lifetimes{};  // none, or kLifetimeNumbers

  bool operator==(const Learning&) const = default;
};

class SlcPolicy {
 public:
  virtual ~SlcPolicy() = default;

  [[nodiscard]] virtual SlcSetting setting(const SlcView& view) const = 0;
  // Called each time the host has written kBlocksPerStep SLC blocks for each die.
  virtual void step(const SlcView& /*view*/) {}
  virtual void see_write(Page /*first*/, uint32_t /*count*/) {}
  // Whether a write within the threshold should go to SLC. Asked before see_write().
  [[nodiscard]] virtual bool admits(Page /*first*/, uint32_t /*count*/) const { return true; }
  // Whether the page should stay in SLC when its block is folded.
  [[nodiscard]] virtual bool keeps(Page /*page*/) const { return false; }
  [[nodiscard]] virtual bool keeps_any() const { return false; }
  // Whether it reads SlcView::vacant_blocks, which take a scan to count.
  [[nodiscard]] virtual bool borrows_blocks() const { return false; }
  [[nodiscard]] virtual const QTable* q_table() const { return nullptr; }
  virtual void remember(Learning& /*learning*/) const {}
  virtual void recall(const Learning& /*learning*/, const SlcView& /*view*/) {}

  // These three are the paper's. The second is the most that a drive of its first table uses.
  static constexpr int64_t kBlocksPerStep = 8;
  static constexpr double kLargestShare = 0.56;
  static constexpr std::array kThresholds{4_KiB,   8_KiB,   16_KiB,  32_KiB,  64_KiB,
                                          128_KiB, 256_KiB, 512_KiB, kAnySize};
};

// `learned` may be null.
std::unique_ptr<SlcPolicy> make_slc_policy(const DriveSpec& spec, uint64_t seed,
                                           const QTable* learned);
std::unique_ptr<SlcPolicy> make_q_agent(const DriveSpec& spec, uint64_t seed,
                                        const QTable* learned);
std::unique_ptr<SlcPolicy> make_lifetime_agent(const DriveSpec& spec);

// Of greedy collection under uniform random writes, after Xiang and Kurkoski. `used` is the share
// of the flash that holds data.
double greedy_write_amplification(double used);

}  // namespace fastdrain::flash
