#include "bench/profile/file_target.h"

#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <random>

#include "bench/process/interruption.h"

namespace fastdrain::profile {
namespace {

OwnedFd open_unnamed(const std::string& directory) {
  if (OwnedFd file = OwnedFd::try_open(directory, O_TMPFILE | O_EXCL | O_RDWR, 0600)) return file;
  std::string name = directory + "/.fastdrain-profile.XXXXXX";
  OwnedFd file(check(mkostemp(name.data(), O_CLOEXEC), "cannot make a file in " + directory));
  check(unlink(name.c_str()), "cannot remove " + name);
  return file;
}

// Some file systems take the flag, and go through memory all the same.
void bypass_cache(const OwnedFd& file, const std::string& directory) {
  struct statfs system {};
  struct statx status {};
  check(fstatfs(file.get(), &system), directory);
  const bool says_no = statx(file.get(), "", AT_EMPTY_PATH, STATX_DIOALIGN, &status) == 0 &&
                       (status.stx_mask & STATX_DIOALIGN) != 0 && status.stx_dio_offset_align == 0;
  if (says_no || system.f_type == TMPFS_MAGIC || fcntl(file.get(), F_SETFL, O_DIRECT) != 0) {
    throw std::runtime_error(fmt::format(
        "the file system of {} has no O_DIRECT, so this would measure memory and not a drive; "
        "name a directory on ext4, XFS or btrfs",
        directory));
  }
}

Mapping buffer_of(Bytes size) {
  Mapping buffer(size.u64(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, "no memory");
  // So that no drive can compress it.
  std::mt19937_64 random;
  std::generate_n(reinterpret_cast<uint64_t*>(buffer.bytes().data()), size.count / 8, random);
  return buffer;
}

}  // namespace

FileTarget::FileTarget(const std::string& directory, Bytes largest_request, Bytes budget)
    : directory_(directory),
      budget_(budget),
      file_(open_unnamed(directory)),
      source_(buffer_of(largest_request)),
      sink_(buffer_of(largest_request)) {
  bypass_cache(file_, directory);
}

// Writes that extend a file go one at a time.
void FileTarget::allocate(Bytes size) {
  const std::string what = fmt::format("cannot reserve {} in {}", to_string(size), directory_);
  if (fallocate(file_.get(), 0, 0, size.count) == 0) return;
  check(errno == EOPNOTSUPP ? ftruncate(file_.get(), size.count) : -1, what);
}

void FileTarget::shrink(Bytes size) { check(ftruncate(file_.get(), size.count), directory_); }

void FileTarget::submit(const Transfer& transfer) {
  bench::Interruption::throw_if_requested();
  const auto& [write, offset, size] = transfer;
  if (write && written() + size > budget_) throw std::logic_error("the write budget is spent");
  written_ += write ? size.count : 0;
  io_uring_sqe& entry = ring_.prepare();
  if (write) {
    io_uring_prep_write(&entry, file_.get(), source_.bytes().data(), size.count, offset.count);
  } else {
    io_uring_prep_read(&entry, file_.get(), sink_.bytes().data(), size.count, offset.count);
  }
  entry.user_data = size.count;
}

void FileTarget::await_one() {
  while (completed_ == 0) {
    ring_.wait(std::nullopt, [this](uint64_t size, int result) {
      if (result != static_cast<int>(size))
        check_negated(result < 0 ? result : -EIO, "cannot read or write in " + directory_);
      ++completed_;
    });
  }
  --completed_;
}

void FileTarget::flush() { check(fdatasync(file_.get()), "cannot sync in " + directory_); }

void FileTarget::sleep(Duration time) { bench::sleep_unless_stopped(Clock::now() + time); }

}  // namespace fastdrain::profile
