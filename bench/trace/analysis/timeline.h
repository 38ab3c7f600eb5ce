// Load over time, in bounded memory: rates, bursts and the length of the queue.
#pragma once

#include <nlohmann/json.hpp>
#include <queue>

#include "bench/trace/input/request.h"

namespace fastdrain::trace {

// Null where there is nothing to divide by.
template <typename Part, typename Whole>
nlohmann::json ratio(Part part, Whole whole) {
  if (!(whole > Whole{})) return nullptr;
  return static_cast<double>(part) / static_cast<double>(whole);
}

class Timeline {
 public:
  // Reads and writes, in the order of time.
  void add(const Request& request);

  [[nodiscard]] nlohmann::json rates() const;
  [[nodiscard]] nlohmann::json bursts() const;
  [[nodiscard]] nlohmann::json queue() const;

 private:
  struct Load {
    std::array<int64_t, 2> requests{};  // by Op
    std::array<double, 2> bytes{};

    Load& operator+=(const Load& other);
    [[nodiscard]] int64_t all_requests() const { return requests[0] + requests[1]; }
    [[nodiscard]] double all_bytes() const { return bytes[0] + bytes[1]; }
  };

  void add_to_fine_steps(const Request& request);
  [[nodiscard]] nlohmann::json fine_rates() const;
  void close_second();
  [[nodiscard]] Timeline closed() const;
  [[nodiscard]] Load total() const;

  Duration end_{};
  Duration second_start_{};
  Load second_;
  int64_t peak_requests_ = 0;
  double peak_bytes_ = 0;
  Duration step_ = 1s;  // doubles whenever there are too many
  std::vector<Load> steps_;
  Duration fine_step_ = 1us;  // grows tenfold whenever there are too many
  std::vector<Load> fine_steps_;

  std::priority_queue<Duration, std::vector<Duration>, std::greater<>> unfinished_;
  size_t longest_queue_ = 0;
  double seconds_in_queue_ = 0;
  Duration last_done_{};
};

}  // namespace fastdrain::trace
