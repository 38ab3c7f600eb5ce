// What the path of a cgroup tells of a Kubernetes pod, under either of the kubelet's cgroup
// drivers.
#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>

namespace fastdrain {

struct Pod {
  std::string uid;
  std::string qos;  // guaranteed, burstable or besteffort
};

// Empty unless this is a pod's own cgroup: .../kubepods-burstable-podUID.slice, or
// .../kubepods/burstable/podUID. A guaranteed pod has no class in its path.
inline std::optional<Pod> pod_at(const std::filesystem::path& cgroup) {
  std::string name = cgroup.filename();
  const bool slice = name.ends_with(".slice");
  if (!slice) {
    const auto above = cgroup.parent_path();
    name = above.parent_path().filename().string() + "-" + above.filename().string() + "-" + name;
  }
  for (const std::string qos : {"burstable", "besteffort", "guaranteed"}) {
    const std::string mark = qos == "guaranteed" ? "kubepods-pod" : "kubepods-" + qos + "-pod";
    const size_t at = name.find(mark);
    if (at == std::string::npos || (!slice && !cgroup.filename().string().starts_with("pod")))
      continue;
    std::string uid = name.substr(at + mark.size());
    if (slice) uid.resize(uid.rfind('.'));
    std::ranges::replace(uid, '_', '-');
    return Pod{uid, qos};
  }
  return std::nullopt;
}

}  // namespace fastdrain
