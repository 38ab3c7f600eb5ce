// Which pacer a drive gets.
#pragma once

#include <memory>

#include "daemon/pacers/cgroup_pacer.h"
#include "daemon/pacers/module_pacer.h"

namespace fastdrain {

// The best that the machine allows now.
inline std::unique_ptr<Pacer> make_pacer(const std::optional<Module>& module, uint32_t slot,
                                         CgroupControls& cgroups, const DriveLayout& drive) {
  if (module && module->can_pace()) return std::make_unique<ModulePacer>(module, slot);
  return std::make_unique<CgroupPacer>(cgroups, drive);
}

}  // namespace fastdrain
