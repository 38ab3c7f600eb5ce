// Whether a drive is protected, and if not, why and what to do. For the metrics and for the client.
#pragma once

#include <string>

namespace fastdrain {

// The daemon's and the drive's properties of these names.
struct ProtectionFacts {
  std::string policy;
  std::string level;
  std::string mode;
  std::string trouble;
  bool switched_off = false;
  bool zoned = false;
  bool bulk_out_of_reach = false;
  bool flush_denied = false;
};

struct Protection {
  std::string state;  // protected, partly or none
  std::string why{};
  std::string fix{};
  bool own = false;  // the cause lies in this drive alone
};

inline constexpr const char* kLoadTheModule = "load the module";

Protection protection_of(const ProtectionFacts& drive);

}  // namespace fastdrain
