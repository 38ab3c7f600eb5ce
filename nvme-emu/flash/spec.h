// What a drive is made of, and the built-in drives.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "fastdrain/names.h"
#include "fastdrain/units.h"

namespace fastdrain::flash {

// The three pages of a TLC word line, in the order in which they must be programmed.
enum PageType : uint8_t { kLsb, kCsb, kMsb };
using PageTimes = std::array<Duration, 3>;

enum class Firmware { kVanilla, kFdBuf, kFdFtl, kWritePoint };
inline constexpr Names<Firmware, 4> kFirmwareNames{{"vanilla", "fd-buf", "fd-ftl", "write-point"}};

// The defaults are Table 1 of the FastDrain paper, except where a comment gives another source.
struct DriveSpec {
  std::string name = "table1";
  int channels = 16;
  int dies_per_channel = 8;  // 4 packages of 2
  int planes = 2;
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
  bool volatile_cache = true;    // false: protected against power loss, so Flush has no work
  bool program_suspend = false;  // whether a read may interrupt a program
  Duration suspend_overhead = 50us;
  Bytes slc_cache;  // this much is programmed at LSB speed, once; it is never folded

  [[nodiscard]] int dies() const { return channels * dies_per_channel; }
  // All planes of a die are programmed together.
  [[nodiscard]] Bytes program_unit() const { return page * planes; }
  // With every die busy, and the three page types in equal shares.
  [[nodiscard]] BytesPerSecond sustained_rate() const;
  // Why no such drive can exist, if so.
  [[nodiscard]] std::optional<std::string> impossibility() const;
};

std::vector<DriveSpec> presets();
std::optional<DriveSpec> find_preset(std::string_view name);

}  // namespace fastdrain::flash
