#include <filesystem>

#include "fastdrain/owned.h"
#include "tests/probe/probe.h"

namespace fastdrain::probe {

void copy_through_mapping(const std::string& from, const std::string& to) {
  const size_t size = std::filesystem::file_size(from);
  const OwnedFd source = OwnedFd::open(from, O_RDONLY);
  const OwnedFd target = OwnedFd::open(to, O_RDWR | O_CREAT);
  check(ftruncate(target.get(), static_cast<off_t>(size)), "cannot grow " + to);
  const Mapping in(size, PROT_READ, MAP_SHARED, source.get(), "cannot map " + from);
  const Mapping out(size, PROT_READ | PROT_WRITE, MAP_SHARED, target.get(), "cannot map " + to);
  std::ranges::copy(in.bytes(), out.bytes().begin());
  check(msync(out.bytes().data(), size, MS_SYNC), "cannot write " + to);
}

}  // namespace fastdrain::probe
