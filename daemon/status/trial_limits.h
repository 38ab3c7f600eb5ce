// How long a trial may last, for the daemon and its client.
#pragma once

#include <chrono>

namespace fastdrain {

// Three phases under each policy, of five seconds each, are the least that shows a spread.
inline constexpr std::chrono::seconds kShortestTrial{30};
inline constexpr std::chrono::hours kLongestTrial{24};

}  // namespace fastdrain
