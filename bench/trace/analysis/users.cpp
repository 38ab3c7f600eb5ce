#include "bench/trace/analysis/users.h"

namespace fastdrain::trace {

void Users::add(const Request& request, std::optional<uint32_t> file, const Catalog& catalog) {
  Activity& activity = by_name_[catalog.labels[request.label].user];
  activity.by_op.at(static_cast<size_t>(request.op)).add(1, request.size);
  if (file && catalog.targets[*file].is_file()) activity.files.insert(*file);
}

nlohmann::json Users::each() const {
  if (by_name_.size() == by_name_.count("")) return nullptr;
  std::vector<std::pair<double, std::string>> ranked;
  double all_bytes = 0;
  for (const auto& [name, activity] : by_name_) {
    const double bytes =
        Bytes{activity.by_op[0].bytes}.real() + Bytes{activity.by_op[1].bytes}.real();
    ranked.emplace_back(-bytes, name);
    all_bytes += bytes;
  }
  std::ranges::sort(ranked);
  auto list = nlohmann::json::array();
  for (const auto& [negated, name] : ranked) {
    const Activity& activity = by_name_.at(name);
    const auto& [reads, writes] = activity.by_op;
    list.push_back({{"user", name},
                    {"reads", reads.count},
                    {"writes", writes.count},
                    {"bytes_read", reads.bytes},
                    {"bytes_written", writes.bytes},
                    {"read_write_ratio", ratio(reads.count, writes.count)},
                    {"read_write_ratio_of_bytes", ratio(reads.bytes, writes.bytes)},
                    {"share_of_bytes", ratio(-negated, all_bytes)},
                    {"files", activity.files.size()}});
  }
  return list;
}

}  // namespace fastdrain::trace
