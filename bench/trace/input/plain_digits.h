// Reads digits eight at a time, which is what makes the reader faster than awk.
#pragma once

#include <endian.h>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace fastdrain::trace {

// How many of the eight characters at `at` begin it as digits, and their value.
[[gnu::always_inline]] inline unsigned eight_digits(const char* at, uint64_t& value) {
  constexpr uint64_t kEachByte = 0x0101010101010101;
  uint64_t word = 0;
  std::memcpy(&word, at, sizeof(word));
  word = le64toh(word) ^ ('0' * kEachByte);
  // A byte above 9 gets its top bit set. A carry can spoil only the bytes after it.
  const unsigned digits =
      std::countr_zero(((word + (0x80 - 10) * kEachByte) | word) & (0x80 * kEachByte)) / 8;
  if (digits == 0) return 0;
  // Neighbours are joined into numbers of two digits, then four, then eight.
  word <<= 64 - 8 * digits;
  word = (word * (1 + (10U << 8U)) >> 8U) & 0x00ff00ff00ff00ff;
  word = (word * (1 + (100U << 16U)) >> 16U) & 0x0000ffff0000ffff;
  value = word * (1 + (uint64_t{10000} << 32U)) >> 32U;
  return digits;
}

// Reads the digits at `at`, and moves past them. Eight bytes must be readable from the first
// character that is none. False if there are none, or more than 18.
[[gnu::always_inline]] inline bool take_plain_digits(const char*& at, int64_t& number) {
  static constexpr std::array<uint64_t, 9> kShift{1,      10,      100,      1000,     10000,
                                                  100000, 1000000, 10000000, 100000000};
  uint64_t value = 0;
  unsigned digits = eight_digits(at, value);
  if (digits == 0) return false;
  const char* const begin = at;
  for (at += digits; digits == 8; at += digits) {
    uint64_t more = 0;
    digits = eight_digits(at, more);
    value = value * kShift[digits] + more;
    if (at + digits - begin > 18) return false;
  }
  number = static_cast<int64_t>(value);
  return true;
}

}  // namespace fastdrain::trace
