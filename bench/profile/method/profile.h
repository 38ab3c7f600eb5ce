// A profile as it is stored: what was asked for, and every measurement. The rest follows from
// those.
#pragma once

#include "bench/profile/method/patterns.h"
#include "fastdrain/drive_profile.h"

namespace fastdrain::profile {

struct SizeRange {
  Bytes first;
  Bytes last;
  Bytes step;

  // The last is among them even if the steps miss it.
  [[nodiscard]] std::vector<Bytes> sizes() const;
  [[nodiscard]] bool possible() const;
};

inline constexpr Bytes kLargestRequest = 64_MiB;

// The defaults are the paper's.
struct Method {
  std::vector<SizeRange> ranges{{8_KiB, 64_KiB, 8_KiB}, {64_KiB, 4_MiB, 32_KiB}};
  Bytes test_size = 16_MiB;
  int points = 2;  // in each range
  bool exhaustive = false;
  int least_repetitions = 6;
  int most_repetitions = 30;
  double confidence = 0.9;
  double tolerance = 0.1;  // of the mean, at that confidence
  double fit_error = 0;    // to which lines are refined; 0 leaves one line for each range
  uint64_t seed = 1;
};

struct Node {
  std::string host;
  std::string directory;
  // Of the drive. Each is empty if it cannot be told.
  std::string device{};
  std::string number{};
  std::string model{};
  std::string identity{};
  Bytes capacity{};
  Bytes file{};
  std::optional<Features> features{};
  int64_t surveyed = 0;  // seconds since 1970
  std::string failure{};

  [[nodiscard]] std::string name() const { return host + ":" + directory; }
};

struct Sample {
  size_t node;
  Bytes size;
  Times times;
};

struct Profile {
  Method method;
  std::vector<Node> nodes{};
  std::vector<Sample> samples{};
  bool complete = false;
  // Over all runs that added to it.
  double seconds = 0;
  Bytes written{};
};

void to_json(nlohmann::json& object, const Node& node);
void from_json(const nlohmann::json& object, Node& node);
// With the estimates, for readers that would rather not compute them.
nlohmann::json profile_json(const Profile& profile);
Profile load_profile(const std::string& path);

}  // namespace fastdrain::profile
