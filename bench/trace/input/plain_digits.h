// Reads digits eight at a time, which is what makes the reader faster than awk.
#pragma once

#include <endian.h>

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace fastdrain::trace {

// Reads the digits at `at`, and moves past them. Eight bytes must be readable from the first
// character that is none. False if there are none, or more than 18.
inline bool take_plain_digits(const char*& at, int64_t& number) {
  static constexpr std::array<uint64_t, 9> kShift{1,      10,      100,      1000,     10000,
                                                  100000, 1000000, 10000000, 100000000};
  constexpr uint64_t kEachByte = 0x0101010101010101;
  const char* const begin = at;
  uint64_t value = 0;
  for (unsigned digits = 8; digits == 8; at += digits) {
    uint64_t word = 0;
    std::memcpy(&word, at, sizeof(word));
    word = le64toh(word) ^ ('0' * kEachByte);
    // A byte above 9 gets its top bit set. A carry can spoil only the bytes after it.
    digits = std::countr_zero(((word + (0x80 - 10) * kEachByte) | word) & (0x80 * kEachByte)) / 8;
    if (digits == 0) break;
    // Neighbours are joined into numbers of two digits, then four, then eight.
    word <<= 64 - 8 * digits;
    word = (word * 10 + (word >> 8U)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16U)) & 0x0000ffff0000ffff;
    word = (word * 10000 + (word >> 32U)) & 0xffffffff;
    value = value * kShift[digits] + word;
  }
  number = static_cast<int64_t>(value);
  return at > begin && at - begin <= 18;
}

}  // namespace fastdrain::trace
