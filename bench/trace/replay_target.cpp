#include "bench/trace/replay_target.h"

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "fastdrain/files.h"

namespace fastdrain::trace {
namespace {

constexpr Bytes kNewFile = 1_GiB;
constexpr Bytes kLeastSize = 1_MiB;

std::string path_of(const OwnedFd& file) { return fmt::format("/proc/self/fd/{}", file.get()); }

}  // namespace

ReplayTarget::ReplayTarget(const TargetOptions& options, std::string_view pattern) {
  const int access = options.read_only ? O_RDONLY : O_RDWR;
  // A mistyped device must not become a file that fills /dev.
  const bool may_create = !options.read_only && (!options.path.starts_with("/dev/") ||
                                                 options.path.starts_with("/dev/shm/"));
  if (options.size && *options.size < kLeastSize)
    throw std::runtime_error("--size must be 1 MiB or more");
  cached_ = OwnedFd::open(options.path, access | (may_create ? O_CREAT : 0));
  struct stat status {};
  check(fstat(cached_.get(), &status), options.path);
  size_ = {status.st_size};
  if (S_ISBLK(status.st_mode)) {
    examine_device(options);
  } else if (!S_ISREG(status.st_mode)) {
    throw std::runtime_error(options.path + " is neither a file nor a block device");
  } else if (size_ > Bytes{} && !options.read_only && !options.force) {
    throw std::runtime_error(
        options.path +
        " exists, and a replay would overwrite it; name a new file, or give --force");
  } else if (size_ == Bytes{} && !options.read_only) {
    fill(options, pattern);
  }
  size_ = std::min(size_, options.size.value_or(size_));
  size_.count -= size_.count % kLeastSize.count;
  if (size_ == Bytes{}) throw std::runtime_error(options.path + " is smaller than 1 MiB");
  direct_ = OwnedFd::try_open(path_of(cached_), access | O_DIRECT);
}

void ReplayTarget::examine_device(const TargetOptions& options) {
  int sector = 0;
  check(ioctl(cached_.get(), BLKGETSIZE64, &size_.count), options.path);
  check(ioctl(cached_.get(), BLKSSZGET, &sector), options.path);
  alignment_ = {sector};
  if (options.read_only) return;
  claim_ = OwnedFd::try_open(path_of(cached_), O_RDONLY | O_EXCL);
  if (options.force) return;
  if (!claim_)
    throw std::runtime_error(options.path +
                             " is mounted or in use, and a replay would destroy what it holds");
  if (holds_data())
    throw std::runtime_error(
        options.path + " holds data, which a replay would destroy; if you mean that, give --force");
}

// Partition tables, file systems and RAID mark one end or the other. Between them it takes samples.
bool ReplayTarget::holds_data() const {
  constexpr int64_t kSamples = 1024;
  const auto has_data = [&](Bytes offset, Bytes length) {
    std::string data(length.count, '\0');
    check(pread(cached_.get(), data.data(), data.size(), std::max<int64_t>(offset.count, 0)),
          "cannot examine the device");
    // Erased flash reads as all zeros or as all ones.
    return data.find_first_not_of('\0') != data.npos && data.find_first_not_of('\xff') != data.npos;
  };
  bool found = has_data({}, 8_MiB) || has_data(size_ - 8_MiB, 8_MiB);
  for (int64_t i = 0; i < kSamples && !found; ++i) found = has_data(size_ / kSamples * i, 4_KiB);
  return found;
}

void ReplayTarget::fill(const TargetOptions& options, std::string_view pattern) {
  size_ = options.size.value_or(kNewFile);
  struct statvfs space {};
  check(fstatvfs(cached_.get(), &space), options.path);
  if (const Bytes free = Bytes::of(space.f_bavail * space.f_frsize); free < size_) {
    throw std::runtime_error(fmt::format("{} needs {}, and {} are free; give a smaller --size",
                                         options.path, to_string(size_), to_string(free)));
  }
  fmt::print(stderr, "Filling {} with {}\n", options.path, to_string(size_));
  for (Bytes done; done < size_; done += Bytes::of(pattern.size()))
    write_all(cached_.get(), pattern.substr(0, (size_ - done).count),
              "cannot write " + options.path);
  check(fsync(cached_.get()), "cannot write " + options.path);
  posix_fadvise(cached_.get(), 0, 0, POSIX_FADV_DONTNEED);
}

}  // namespace fastdrain::trace
