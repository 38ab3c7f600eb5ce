// Clients that guest tests need and the shell cannot play. Each prints its counts, or throws.
#pragma once

#include <string>
#include <vector>

namespace fastdrain::probe {

// Seeded random ioctls on the module, each checked against docs/developing/module.md. `drive` is a
// block device.
void exercise_module_abi(const std::string& drive, int rounds);

// Makes `count` calls of a method of the daemon as fast as it answers: GetManagedObjects,
// SetPolicy, or ListThreads of the drive `drive`.
void flood_with_calls(const std::string& method, const std::string& drive, int count);
// Has `count` processes ask for a hold, which they keep until this one ends.
void flood_with_holds(int count);

// A controller that paces these page caches as one drive, as slowly as the module allows. It runs
// until it is killed.
void pace_at_lowest_rate(const std::vector<std::string>& paths);

// Writes through a shared mapping, and syncs that.
void copy_through_mapping(const std::string& from, const std::string& to);

}  // namespace fastdrain::probe
