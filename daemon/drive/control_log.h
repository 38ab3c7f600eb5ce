// Logs each change of a drive's law or rung, with its reason.
#pragma once

#include "daemon/policy/controller.h"

namespace fastdrain {

class ControlLog {
 public:
  // Call it after every step. A drive that has never been flooded is not worth a line.
  void update(const std::string& drive, const policy::Controller& controller);

 private:
  std::optional<policy::Law> law_;
  policy::Rung rung_ = policy::Rung::kLaw;
};

}  // namespace fastdrain
