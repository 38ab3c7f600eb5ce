#include "bench/colocate/workloads/log.h"

#include <linux/aio_abi.h>
#include <sys/syscall.h>

#include "fastdrain/files.h"
#include "fastdrain/ring.h"

namespace fastdrain::bench {

// Each call returns once the kernel has finished, with a count of bytes or a negated errno.
class Log::Interface {
 public:
  Interface() = default;
  Interface(const Interface&) = delete;
  Interface& operator=(const Interface&) = delete;
  virtual ~Interface() = default;

  virtual int64_t write(int fd, std::span<const std::byte> data, Bytes offset) = 0;
  virtual int64_t sync(int fd) = 0;
};

namespace {

constexpr Bytes kLogBlock = 4_KiB;
constexpr Bytes kLeastLogSize = 4_MiB;
constexpr std::string_view kLogLine = "GET /health 200\n";

int64_t negated(int64_t result) { return result < 0 ? -errno : result; }

class SystemCalls : public Log::Interface {
 public:
  int64_t write(int fd, std::span<const std::byte> data, Bytes offset) override {
    return negated(pwrite(fd, data.data(), data.size(), offset.count));
  }
  int64_t sync(int fd) override { return negated(fdatasync(fd)); }
};

class Aio : public Log::Interface {
 public:
  Aio() { check(syscall(SYS_io_setup, 1, &context_), "cannot set up AIO"); }
  Aio(const Aio&) = delete;
  Aio& operator=(const Aio&) = delete;
  ~Aio() override { syscall(SYS_io_destroy, context_); }

  int64_t write(int fd, std::span<const std::byte> data, Bytes offset) override {
    iocb request{};
    request.aio_buf = reinterpret_cast<uintptr_t>(data.data());
    request.aio_nbytes = data.size();
    request.aio_offset = offset.count;
    return run(request, IOCB_CMD_PWRITE, fd);
  }
  int64_t sync(int fd) override { return run({}, IOCB_CMD_FDSYNC, fd); }

 private:
  [[nodiscard]] int64_t run(iocb request, uint16_t operation, int fd) const {
    request.aio_lio_opcode = operation;
    request.aio_fildes = fd;
    iocb* list = &request;
    if (syscall(SYS_io_submit, context_, 1, &list) < 0) return -errno;
    io_event event{};
    while (syscall(SYS_io_getevents, context_, 1, 1, &event, nullptr) < 1) {
      if (errno != EINTR) return -errno;
    }
    return event.res;
  }

  aio_context_t context_ = 0;
};

class IoUring : public Log::Interface {
 public:
  int64_t write(int fd, std::span<const std::byte> data, Bytes offset) override {
    io_uring_prep_write(&ring_.prepare(), fd, data.data(), data.size(), offset.u64());
    return wait();
  }
  int64_t sync(int fd) override {
    io_uring_prep_fsync(&ring_.prepare(), fd, IORING_FSYNC_DATASYNC);
    return wait();
  }

 private:
  int64_t wait() {
    std::optional<int> outcome;
    while (!outcome) ring_.wait(std::nullopt, [&](uint64_t, int result) { outcome = result; });
    return *outcome;
  }

  Ring ring_{1};
};

bool has_dsync(CommitMethod method) {
  return method == CommitMethod::kAioDsync || method == CommitMethod::kIoUringDsync;
}

std::unique_ptr<Log::Interface> interface_for(CommitMethod method) {
  using enum CommitMethod;
  if (method == kAio || method == kAioDsync) return std::make_unique<Aio>();
  if (method == kIoUring || method == kIoUringDsync) return std::make_unique<IoUring>();
  return std::make_unique<SystemCalls>();
}

}  // namespace

CommitMethod commit_method(const Workload& workload) {
  return kCommitMethodNames.parse(workload.commit).value_or(CommitMethod::kFdatasync);
}

void create_file(const std::string& path, Bytes size) {
  const OwnedFd file = OwnedFd::open(path, O_WRONLY | O_CREAT | O_EXCL);
  const std::string block(kLogBlock.u64(), 'v');
  for (Bytes done; done < size; done += kLogBlock) write_all(file.get(), block, path);
  check(fsync(file.get()), path);
}

Log::Log(const std::string& path, const Workload& workload)
    : method_(commit_method(workload)), interface_(interface_for(method_)) {
  if (method_ == CommitMethod::kNone) {
    file_ = OwnedFd::open(path, O_WRONLY | O_CREAT | O_EXCL | O_APPEND);
    return;
  }
  const Bytes record = kLogBlock * std::llround(std::ceil(workload.object / kLogBlock));
  record_ = Mapping(record.u64(), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                    "no memory for the log's record");
  std::ranges::fill(record_.bytes(), std::byte{'c'});
  file_size_ = record * std::max<int64_t>(kLeastLogSize.count / record.count, 4);
  if (method_ == CommitMethod::kFdatasync) {
    create_file(path, file_size_);
    file_ = OwnedFd::open(path, O_WRONLY);
    return;
  }
  file_ = OwnedFd::open(
      path, O_WRONLY | O_CREAT | O_EXCL | O_DIRECT | (has_dsync(method_) ? O_DSYNC : 0));
  // One fsync() would make it a committer in FastDrain's eyes, so it is filled its own way too.
  const Mapping zeros(file_size_.u64(), PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                      "no memory for the log");
  write_durably(zeros.bytes());
}

Log::~Log() = default;

void Log::commit(size_t /*requests*/) {
  if (method_ == CommitMethod::kNone)
    return write_all(file_.get(), kLogLine, "cannot write the log");
  write_durably(record_.bytes());
}

void Log::write_durably(std::span<const std::byte> record) {
  const int64_t written = interface_->write(file_.get(), record, offset_);
  check_negated(written >= 0 && written < std::ssize(record) ? -ENOSPC : static_cast<int>(written),
                "cannot write the log");
  if (!has_dsync(method_))
    check_negated(static_cast<int>(interface_->sync(file_.get())), "cannot sync the log");
  offset_ = {(offset_.count + std::ssize(record)) % file_size_.count};
}

}  // namespace fastdrain::bench
