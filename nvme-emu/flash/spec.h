// What a drive is made of, and the built-in drives.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::flash {

// The unit of the address map, whatever the size of a flash page.
inline constexpr Bytes kPage = 4_KiB;
inline constexpr Bytes kAnySize{INT64_MAX};

// The pages of a word line, in the order in which they must be programmed. Only QLC has the last.
enum PageType : uint8_t { kLsb, kCsb, kMsb, kTsb };
using PageTimes = std::vector<Duration>;

enum class Firmware { kVanilla, kFdBuf, kFdFtl, kWritePoint, kLazy };
inline constexpr Names<Firmware, 5> kFirmwareNames{
    {"vanilla", "fd-buf", "fd-ftl", "write-point", "lazy"}};

enum class Collection { kGreedy, kCostBenefit };
inline constexpr Names<Collection, 2> kCollectionNames{{"greedy", "cost-benefit"}};

enum class SlcPolicyKind {
  kNone,
  kStatic,
  kTaper,
  kDwa,
  kDwa1,
  kDwa2,
  kUst,
  kQLearning,
  kLifetime
};
inline constexpr Names<SlcPolicyKind, 9> kSlcPolicyNames{
    {"none", "static", "taper", "dwa", "dwa-1", "dwa-2", "ust", "q-learning", "lifetime"}};

enum class WhenFull { kBypass, kFold };
inline constexpr Names<WhenFull, 2> kWhenFullNames{{"bypass", "fold"}};

struct SlcSpec {
  SlcPolicyKind policy = SlcPolicyKind::kStatic;
  Bytes size{};                // for static, and for taper on an empty drive
  Bytes least{};               // for taper on a full drive
  Bytes threshold = kAnySize;  // for both: larger writes pass the cache by
  WhenFull when_full = WhenFull::kBypass;
  bool fold_when_idle = true;
  // By default those of an LSB page, and of any block.
  std::optional<Duration> read{};
  std::optional<Duration> program{};
  std::optional<Duration> erase{};
};

// The work that a drive in long use does beside the host's; see upkeep.h.
struct UpkeepSpec {
  // The dies' time for a write, as a multiple of the time that programming it takes.
  double amplification = 1;
  double random_amplification = 1;  // if it is at most a flash page, and continues no other
  Duration slice{};                 // for which all dies do it together; 0 for each by itself

  [[nodiscard]] bool any() const { return amplification > 1 || random_amplification > 1; }
};

// What the controller adds to the flash. The defaults add nothing.
struct ControllerSpec {
  double command_sigma = 0;  // the spread of a log-normal command_overhead, which is its median
  // Once so many writes wait for room in the buffer, no further command is fetched. 0: no limit.
  int write_slots = 0;
  Duration flush_overhead{};  // after the data is in flash, if the cache is volatile
  bool flush_blocks = false;  // no command is fetched until a Flush has completed
  std::optional<BytesPerSecond> read_rate{};  // all reads share it, in the order of their arrival
  // A TRIM stops all dies for the first, and for its size at the second.
  Duration trim_overhead{};
  std::optional<BytesPerSecond> trim_rate{};

  bool operator==(const ControllerSpec&) const = default;
};

// The defaults are Table 1 of the FastDrain paper, except where a comment gives another source.
struct DriveSpec {
  std::string name = "table1";
  std::string origin = "the FastDrain paper";
  int channels = 16;
  int dies_per_channel = 8;  // 4 packages of 2
  int planes = 2;
  int bits_per_cell = 3;
  Bytes page = 8_KiB;
  Bytes capacity{800'000'000'000};
  Bytes buffer = 512_MiB;
  Bytes lsb_only_limit{64'000'000'000};
  PageTimes read{58us, 78us, 107us};
  PageTimes program{560us, 2200us, 5000us};
  Duration erase = 2270us;
  double high_watermark = 0.8;
  double low_watermark = 0.2;
  Firmware firmware = Firmware::kVanilla;

  // The paper is silent on these; they are our choices.
  int wordlines_per_block = 128;
  BytesPerSecond channel_rate = 400_MBps;  // ONFI 3.0, which the paper cites
  BytesPerSecond link_rate = 3200_MBps;    // four lanes of PCIe 3.0
  Duration command_overhead = 10us;
  bool volatile_cache = true;         // false: protected against power loss, so Flush has no work
  bool program_suspend = false;       // whether a read may interrupt a program
  std::optional<bool> erase_suspend;  // by default the same
  Duration suspend_overhead = 50us;
  double over_provisioning = 0.07;  // flash beyond the capacity, as a share of the capacity
  Collection collection = Collection::kGreedy;
  int free_blocks = 3;   // a die with fewer collects garbage
  int wear_spread = 50;  // erases by which a block may lag before its data is moved; 0 for never
  Duration idle_after = 1s;
  SlcSpec slc;
  UpkeepSpec upkeep;
  ControllerSpec controller;

  [[nodiscard]] bool takes_tags() const {
    return firmware != Firmware::kVanilla && firmware != Firmware::kLazy;
  }
  [[nodiscard]] int dies() const { return channels * dies_per_channel; }
  // All planes of a die are programmed together, and erased together as one block.
  [[nodiscard]] Bytes program_unit() const { return page * planes; }
  [[nodiscard]] Bytes slc_block() const { return program_unit() * wordlines_per_block; }
  [[nodiscard]] Bytes block() const { return slc_block() * bits_per_cell; }
  [[nodiscard]] int64_t blocks_per_die() const;
  [[nodiscard]] int64_t blocks() const { return blocks_per_die() * dies(); }
  // The free ones, and one that is open for the host and one for copies.
  [[nodiscard]] int64_t reserved_per_die() const { return free_blocks + 2; }
  [[nodiscard]] Duration slc_read() const { return slc.read.value_or(read[kLsb]); }
  [[nodiscard]] Duration slc_program() const { return slc.program.value_or(program[kLsb]); }
  [[nodiscard]] Duration slc_erase() const { return slc.erase.value_or(erase); }
  // With every die busy, all page types in equal shares, no SLC, and no garbage collection beyond
  // the upkeep.
  [[nodiscard]] BytesPerSecond sustained_rate() const;
  // The same, or that of the SLC cache if there is one and it is faster.
  [[nodiscard]] BytesPerSecond burst_rate() const;
  // Why no such drive can exist, if so.
  [[nodiscard]] std::optional<std::string> impossibility() const;
};

Duration mean(const PageTimes& times);
// The program time that makes `spec` sustain `rate`, in the main region or else in SLC.
Duration program_time_for(const DriveSpec& spec, BytesPerSecond rate, bool slc = false);

std::vector<DriveSpec> presets();
std::optional<DriveSpec> find_preset(std::string_view name);

}  // namespace fastdrain::flash
