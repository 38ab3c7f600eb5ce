// Quantities with types, and their spellings for people.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace fastdrain {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;  // CLOCK_MONOTONIC, which the module and BPF use too
using Instant = Clock::time_point;
using Duration = std::chrono::nanoseconds;

constexpr double to_seconds(Duration d) { return std::chrono::duration<double>(d).count(); }
constexpr double to_milliseconds(Duration d) { return to_seconds(d) * 1e3; }
constexpr Duration from_seconds(double s) { return Duration(static_cast<int64_t>(s * 1e9)); }
constexpr Duration scaled(Duration d, double factor) {
  return Duration(static_cast<int64_t>(static_cast<double>(d.count()) * factor));
}

struct Bytes {
  int64_t count = 0;

  static constexpr Bytes of(uint64_t n) { return {static_cast<int64_t>(n)}; }
  [[nodiscard]] constexpr uint64_t u64() const { return static_cast<uint64_t>(count); }
  [[nodiscard]] constexpr double real() const { return static_cast<double>(count); }

  constexpr auto operator<=>(const Bytes&) const = default;
  constexpr Bytes operator+(Bytes other) const { return {count + other.count}; }
  constexpr Bytes operator-(Bytes other) const { return {count - other.count}; }
  constexpr Bytes operator*(int64_t factor) const { return {count * factor}; }
  constexpr Bytes operator/(int64_t divisor) const { return {count / divisor}; }
  constexpr double operator/(Bytes other) const { return real() / other.real(); }
  constexpr Bytes& operator+=(Bytes other) { return *this = *this + other; }
  constexpr Bytes& operator-=(Bytes other) { return *this = *this - other; }
};

constexpr Bytes operator""_KiB(unsigned long long n) { return Bytes::of(n << 10U); }
constexpr Bytes operator""_MiB(unsigned long long n) { return Bytes::of(n << 20U); }
constexpr Bytes operator""_GiB(unsigned long long n) { return Bytes::of(n << 30U); }

struct BytesPerSecond {
  double value = 0;

  [[nodiscard]] constexpr uint64_t u64() const { return static_cast<uint64_t>(value); }

  constexpr auto operator<=>(const BytesPerSecond&) const = default;
  constexpr BytesPerSecond operator+(BytesPerSecond other) const { return {value + other.value}; }
  constexpr BytesPerSecond operator-(BytesPerSecond other) const { return {value - other.value}; }
  constexpr BytesPerSecond operator*(double factor) const { return {value * factor}; }
  constexpr double operator/(BytesPerSecond other) const { return value / other.value; }
  constexpr Bytes operator*(Duration d) const {
    return {static_cast<int64_t>(value * to_seconds(d))};
  }
};

constexpr BytesPerSecond operator""_MBps(unsigned long long n) {
  return {static_cast<double>(n) * 1e6};
}
constexpr BytesPerSecond operator/(Bytes b, Duration d) { return {b.real() / to_seconds(d)}; }
constexpr Duration operator/(Bytes b, BytesPerSecond r) { return from_seconds(b.real() / r.value); }

inline std::string to_string(Bytes bytes) {
  constexpr std::array kNames{"B", "KiB", "MiB", "GiB", "TiB"};
  double value = bytes.real();
  size_t unit = 0;
  for (; std::abs(value) >= 1024 && unit + 1 < kNames.size(); ++unit) value /= 1024;
  return fmt::format("{:.{}f} {}", value, value == std::floor(value) ? 0 : 1, kNames.at(unit));
}

inline std::string to_string(BytesPerSecond rate) {
  return fmt::format("{:.1f} MB/s", rate.value / 1e6);
}

inline std::string to_string(Duration d) {
  const double ms = to_milliseconds(d);
  return fmt::format("{:.{}f} ms", ms, ms < 10 ? 2 : ms < 1000 ? 1 : 0);
}

struct UnitSuffix {
  std::string_view name;  // lower case
  double factor;
};

// A non-negative decimal number and one of `suffixes`, in any case, with optional spaces.
inline std::optional<int64_t> parse_quantity(std::string_view text,
                                             std::span<const UnitSuffix> suffixes) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  double number = 0;
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, number, std::chars_format::fixed);
  if (error != std::errc() || !(number >= 0)) return std::nullopt;

  std::string suffix;
  for (const unsigned char c : std::string_view(end, last)) {
    if (std::isblank(c) == 0) suffix += static_cast<char>(std::tolower(c));
  }
  for (const auto& unit : suffixes) {
    if (unit.name == suffix && number * unit.factor < 0x1p62) {
      return std::llround(number * unit.factor);
    }
  }
  return std::nullopt;
}

// As dd reads them: 64M and 64MiB are powers of two, 64MB is a power of ten.
inline std::optional<Bytes> parse_bytes(std::string_view text) {
  static constexpr std::array<UnitSuffix, 14> kSuffixes{{{"", 1},
                                                         {"b", 1},
                                                         {"k", 0x1p10},
                                                         {"kib", 0x1p10},
                                                         {"kb", 1e3},
                                                         {"m", 0x1p20},
                                                         {"mib", 0x1p20},
                                                         {"mb", 1e6},
                                                         {"g", 0x1p30},
                                                         {"gib", 0x1p30},
                                                         {"gb", 1e9},
                                                         {"t", 0x1p40},
                                                         {"tib", 0x1p40},
                                                         {"tb", 1e12}}};
  const auto count = parse_quantity(text, kSuffixes);
  return count ? std::optional(Bytes{*count}) : std::nullopt;
}

// A time needs its unit: a bare 5 could mean seconds or milliseconds.
inline std::optional<Duration> parse_duration(std::string_view text) {
  static constexpr std::array<UnitSuffix, 7> kSuffixes{
      {{"ns", 1}, {"us", 1e3}, {"µs", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"min", 60e9}, {"h", 36e11}}};
  const auto count = parse_quantity(text, kSuffixes);
  return count ? std::optional(Duration(*count)) : std::nullopt;
}

// From 0 to 1, or from 0 to 100 with a per cent sign.
inline std::optional<double> parse_share(std::string_view text) {
  static constexpr std::array<UnitSuffix, 2> kSuffixes{{{"", 1e9}, {"%", 1e7}}};
  const auto billionths = parse_quantity(text, kSuffixes);
  if (!billionths || *billionths > 1'000'000'000) return std::nullopt;
  return static_cast<double>(*billionths) / 1e9;
}

}  // namespace fastdrain
