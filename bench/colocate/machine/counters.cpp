#include "bench/colocate/machine/counters.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <iterator>
#include <sstream>
#include <vector>

#include "fastdrain/files.h"

namespace fastdrain::bench {
namespace {

std::vector<int64_t> numbers_in(const std::string& text) {
  std::istringstream stream(text.substr(text.find_first_of("0123456789")));
  return {std::istream_iterator<int64_t>(stream), {}};
}

}  // namespace

std::string block_device_of(const std::string& path) {
  struct stat status {};
  check(stat(path.c_str(), &status), path);
  const dev_t device = S_ISBLK(status.st_mode) ? status.st_rdev : status.st_dev;
  std::string folder = fmt::format("/sys/dev/block/{}:{}", major(device), minor(device));
  check(access(folder.c_str(), R_OK), "cannot tell which drive holds " + path + "; pass --device");
  return folder;
}

Counters Counters::read(const std::string& block_device, std::string_view counts) {
  // The sectors' fields, as in Documentation/block/stat.rst.
  const size_t field = counts == "reads" ? 2 : counts == "discards" ? 13 : 6;
  const auto cpu = numbers_in(read_file("/proc/stat"));
  return {Bytes{512} * numbers_in(read_file(block_device + "/stat")).at(field),
          Duration(1s) * (cpu.at(3) + cpu.at(4)) / sysconf(_SC_CLK_TCK), Clock::now()};
}

// The kernel times idleness exactly, but only samples the rest, and misses work that a tick wakes.
double Counters::busy_since(const Counters& before) const {
  const Duration whole = (time - before.time) * sysconf(_SC_NPROCESSORS_ONLN);
  return std::max(1 - to_seconds(idle - before.idle) / to_seconds(whole), 0.0);
}

}  // namespace fastdrain::bench
