// Owners for descriptors, mappings and the objects of C libraries.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <system_error>
#include <utility>

namespace fastdrain {

// Passes on the result of a system call, or throws with `what` and the cause.
template <typename Result>
Result check(Result result, const std::string& what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

// The same for libraries that return -errno.
inline int check_negated(int result, const std::string& what) {
  if (result < 0) throw std::system_error(-result, std::generic_category(), what);
  return result;
}

class OwnedFd {
 public:
  OwnedFd() = default;
  explicit OwnedFd(int fd) : fd_(fd) {}
  OwnedFd(OwnedFd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  OwnedFd& operator=(OwnedFd other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~OwnedFd() {
    if (fd_ >= 0) ::close(fd_);
  }

  // Empty, with errno set, if the file cannot be opened.
  static OwnedFd try_open(const std::string& path, int flags, mode_t mode = 0644) {
    return OwnedFd(::open(path.c_str(), flags | O_CLOEXEC, mode));
  }
  static OwnedFd open(const std::string& path, int flags, mode_t mode = 0644) {
    const std::string what = "cannot open " + path;
    return OwnedFd(check(::open(path.c_str(), flags | O_CLOEXEC, mode), what));
  }

  [[nodiscard]] int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

class Mapping {
 public:
  Mapping() = default;
  Mapping(size_t size, int protection, int flags, int fd, const std::string& what) {
    void* address = ::mmap(nullptr, size, protection, flags, fd, 0);
    check(address == MAP_FAILED ? -1 : 0, what);
    bytes_ = {static_cast<std::byte*>(address), size};
  }
  Mapping(Mapping&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  Mapping& operator=(Mapping other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Mapping() {
    if (!bytes_.empty()) ::munmap(bytes_.data(), bytes_.size());
  }

  [[nodiscard]] std::span<std::byte> bytes() const { return bytes_; }

 private:
  std::span<std::byte> bytes_;
};

// Owns an object of a C library that `Free` releases.
template <auto Free>
struct FreeWith {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};
template <typename T, auto Free>
using Owned = std::unique_ptr<T, FreeWith<Free>>;

}  // namespace fastdrain
