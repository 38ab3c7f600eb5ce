// A database's log and nothing else, with each of the ways to make a record durable.
#pragma once

#include <functional>
#include <memory>

#include "bench/colocate/machine/setup.h"
#include "fastdrain/names.h"
#include "fastdrain/owned.h"

namespace fastdrain::bench {

// Those through AIO and io_uring write with O_DIRECT, and then ask for a sync the same way, unless
// the file has O_DSYNC. kNone appends a line, as a service's log does.
enum class CommitMethod { kFdatasync, kAio, kAioDsync, kIoUring, kIoUringDsync, kNone };
inline constexpr Names<CommitMethod, 6> kCommitMethodNames{
    {"fdatasync", "aio", "aio-dsync", "io_uring", "io_uring-dsync", "none"}};

CommitMethod commit_method(const Workload& workload);

// Written out and synced, so that later I/O finds its blocks allocated. Block by block, so that
// the page cache holds no large folio that one commit would dirty whole.
void create_file(const std::string& path, Bytes size);

class Log {
 public:
  static constexpr const char* kFile = "victim.log";

  Log(const std::string& path, const Workload& workload);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log();

  // One record serves all the requests.
  void commit(size_t requests);

  class Interface;  // to the kernel

 private:
  void write_durably(std::span<const std::byte> record);

  CommitMethod method_;
  Bytes file_size_;
  Mapping record_;  // aligned, for O_DIRECT
  OwnedFd file_;
  std::unique_ptr<Interface> interface_;
  Bytes offset_;
};

}  // namespace fastdrain::bench
