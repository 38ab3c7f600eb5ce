// Profiles for people and for spreadsheets. Of several, the first is what the rest are compared
// with.
#pragma once

#include "bench/profile/method/estimate.h"

namespace fastdrain::profile {

struct Shown {
  std::string name;
  Profile profile;
  Estimate estimate{profile};
};

std::string profiles_text(std::span<const Shown> all);
std::string profiles_csv(std::span<const Shown> all);
std::string profiles_html(std::span<const Shown> all);
nlohmann::json comparison_json(std::span<const Shown> all);

}  // namespace fastdrain::profile
