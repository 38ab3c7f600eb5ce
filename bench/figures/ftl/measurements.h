// Runs of the SLC policies on the paper's drive, flat out. None is made twice.
#pragma once

#include "bench/simulate/run.h"

namespace fastdrain::simulate {

// Of the policies, only the Q-learning agent draws lots. The others run with the first seed alone.
inline constexpr int kAgentSeeds = 3;

inline flash::DriveSpec papers_drive() { return flash::find_preset("rl-qlc").value(); }

struct Figures {
  double speed = 0;  // MB/s
  double amplification = 0;
};

std::string name_of(const Load& load);

class Measurements {
 public:
  // The runs are kept in `file`, unless that is empty, and those that it has are not made again.
  explicit Measurements(std::string file);

  Figures of_seed(const Load& load, double fill, flash::SlcPolicyKind policy, uint64_t seed);
  Figures mean(const Load& load, double fill, flash::SlcPolicyKind policy);

 private:
  std::string file_;
  nlohmann::json runs_ = nlohmann::json::object();
};

}  // namespace fastdrain::simulate
