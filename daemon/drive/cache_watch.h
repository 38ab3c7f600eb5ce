// Has the module count some page caches as one of its drives, for as long as this lives.
#pragma once

#include "daemon/kernel/module.h"
#include "daemon/sysfs/topology.h"

namespace fastdrain {

class CacheWatch {
 public:
  // `done` is called in the loop, once the module has them all.
  CacheWatch(EventLoop& loop, const std::optional<Module>& module, uint32_t slot,
             const std::vector<PageCache>& caches,
             std::function<void(const std::string& trouble)> done);
  CacheWatch(const CacheWatch&) = delete;
  CacheWatch& operator=(const CacheWatch&) = delete;
  ~CacheWatch();

 private:
  const std::optional<Module>& module_;
  uint32_t slot_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();  // for the errand
};

}  // namespace fastdrain
