#include "nvme-emu/server/store.h"

#include <sys/file.h>
#include <sys/stat.h>

namespace fastdrain::emu {
namespace {

constexpr Bytes kBlock = 4_KiB;

Bytes half_of_memory() { return Bytes{sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)} / 2; }

Bytes whole_blocks(Bytes size, Bytes capacity) {
  if (size < 1_MiB || size > capacity) {
    throw std::runtime_error(
        fmt::format("a size of {} is not between 1 MiB and the drive's {}; set --size",
                    to_string(size), to_string(capacity)));
  }
  return kBlock * (size.count / kBlock.count);
}

}  // namespace

Store::Store(const std::string& image, std::optional<Bytes> size, Bytes capacity) {
  constexpr int kAccess = PROT_READ | PROT_WRITE;
  if (image.empty()) {
    size_ = whole_blocks(size.value_or(std::min(capacity, half_of_memory())), capacity);
    mapping_ = Mapping(size_.u64(), kAccess, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1,
                       "cannot reserve memory for the drive; use --image or a smaller --size");
    return;
  }

  if (size) whole_blocks(*size, capacity);  // fails before a file is created
  image_ = OwnedFd::open(image, O_RDWR | O_CREAT, 0600);
  check(flock(image_.get(), LOCK_EX | LOCK_NB), image + " is in use by another drive");
  struct stat status {};
  check(fstat(image_.get(), &status), image);
  if (!S_ISREG(status.st_mode)) throw std::runtime_error(image + " is not a regular file");

  const Bytes existing{status.st_size};
  new_ = existing == Bytes{};
  size_ = whole_blocks(size.value_or(existing > Bytes{} ? existing : capacity), capacity);
  if (size_ > existing) check(ftruncate(image_.get(), size_.count), "cannot grow " + image);
  mapping_ = Mapping(size_.u64(), kAccess, MAP_SHARED, image_.get(), "cannot map " + image);
}

void Store::zero(Bytes offset, Bytes length) const {
  const std::span<std::byte> bytes = range(offset, length);
  const int result = image_ ? fallocate(image_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                        offset.count, length.count)
                     : sysconf(_SC_PAGESIZE) == kBlock.count
                         ? madvise(bytes.data(), bytes.size(), MADV_DONTNEED)
                         : -1;
  if (result != 0) std::ranges::fill(bytes, std::byte{});
}

std::vector<std::pair<Bytes, Bytes>> Store::extents() const {
  std::vector<std::pair<Bytes, Bytes>> found;
  struct stat status {};
  // Some file systems call even a new file data throughout.
  if (!image_ || fstat(image_.get(), &status) != 0 || status.st_blocks == 0) return found;
  for (Bytes at; (at.count = lseek(image_.get(), at.count, SEEK_DATA)) >= 0 && at < size_;) {
    const Bytes end{lseek(image_.get(), at.count, SEEK_HOLE)};
    if (end <= at) break;
    found.emplace_back(std::exchange(at, end), std::min(end, size_));
  }
  return found;
}

}  // namespace fastdrain::emu
