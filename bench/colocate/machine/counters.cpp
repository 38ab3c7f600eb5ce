#include "bench/colocate/machine/counters.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <iterator>
#include <numeric>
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

Counters Counters::read(const std::string& block_device) {
  const auto cpu = numbers_in(read_file("/proc/stat"));
  return {Bytes{512} * numbers_in(read_file(block_device + "/stat")).at(6), cpu.at(3) + cpu.at(4),
          std::accumulate(cpu.begin(), cpu.begin() + 8, int64_t{0})};
}

double Counters::busy_since(const Counters& before) const {
  return 1 - static_cast<double>(idle_ticks - before.idle_ticks) /
                 static_cast<double>(std::max<int64_t>(ticks - before.ticks, 1));
}

}  // namespace fastdrain::bench
