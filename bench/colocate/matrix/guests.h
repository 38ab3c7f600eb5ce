// Runs batches in QEMU guests, one for each. Virtual time keeps them from disturbing each other.
#pragma once

#include <span>

#include "bench/colocate/matrix/batch.h"

namespace fastdrain::bench {

inline constexpr const char* kInGuestCommand = "colocate-in-guest";

void run_in_guests(std::span<const Batch> batches, size_t jobs, const OnResult& on_result);
// The guest's side: takes the setups that the host has sent, and prints a line for each result.
void serve_host(std::span<const std::string> setups);

}  // namespace fastdrain::bench
