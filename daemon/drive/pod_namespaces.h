// The namespace of each pod on this node. The kubelet names a folder of logs after both, so the
// daemon needs neither the network nor an account on the cluster.
#pragma once

#include <map>
#include <mutex>

#include "daemon/runtime/errand.h"
#include "daemon/sysfs/kernel_files.h"
#include "fastdrain/units.h"

namespace fastdrain {

class PodNamespaces {
 public:
  explicit PodNamespaces(KernelFiles files) : files_(std::move(files)) {}

  // Empty until it has been looked up: the folder is on a drive, so that takes an errand.
  std::string of(const std::string& uid) {
    const std::lock_guard lock(known_->mutex);
    if (known_->by_uid.contains(uid)) return known_->by_uid.at(uid);
    if (Clock::now() >= next_reading_) {
      next_reading_ = Clock::now() + 1s;
      reading_.start([known = known_, files = files_] { read(files, *known); });
    }
    return {};
  }

 private:
  struct Known {
    std::mutex mutex;
    std::map<std::string, std::string> by_uid;
  };

  // NAMESPACE_NAME_UID, and none of the three has an underscore.
  static void read(const KernelFiles& files, Known& known) {
    std::map<std::string, std::string> found;
    for (const std::string& name : files.list("/var/log/pods"))
      found[name.substr(name.rfind('_') + 1)] = name.substr(0, name.find('_'));
    const std::lock_guard lock(known.mutex);
    known.by_uid.swap(found);
  }

  KernelFiles files_;
  std::shared_ptr<Known> known_ = std::make_shared<Known>();
  RecurringErrand reading_;
  Instant next_reading_;
};

}  // namespace fastdrain
