// Makes one drive of several that share a limit, such as the volumes of a cloud instance.
#pragma once

#include <map>

#include "daemon/sysfs/topology.h"

namespace fastdrain {

// By their names in the config. Each lists its drives by identity, model or kernel name.
using DriveGroups = std::map<std::string, std::vector<std::string>>;

// The oldest drive of each group takes over the queues and page caches of the others.
Topology with_groups(Topology topology, const DriveGroups& groups);

}  // namespace fastdrain
