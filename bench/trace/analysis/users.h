// What each user or account does, in a trace that names them.
#pragma once

#include <absl/container/flat_hash_set.h>

#include "bench/trace/analysis/sizes.h"

namespace fastdrain::trace {

class Users {
 public:
  // Reads and writes. `file` is the one that the request uses, if that is known.
  void add(const Request& request, std::optional<uint32_t> file, const Catalog& catalog);
  // The busiest by bytes first. Null if no request has a user.
  [[nodiscard]] nlohmann::json each() const;

 private:
  struct Activity {
    std::array<Tally, 2> by_op;
    absl::flat_hash_set<uint32_t> files;
  };
  absl::flat_hash_map<std::string, Activity> by_name_;
};

}  // namespace fastdrain::trace
