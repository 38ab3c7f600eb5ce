#include "bench/trace/analysis/accesses.h"

#include <sys/resource.h>

#include "fastdrain/files.h"

namespace fastdrain::trace {
namespace {

constexpr size_t kBufferedRuns = 8192;
constexpr const char* kNoTemporaryFile =
    "cannot use a temporary file; set TMPDIR to a folder with room";

OwnedFd temporary_file() {
  std::string name = std::filesystem::temp_directory_path() / "fastdrain-trace.XXXXXX";
  OwnedFd file(check(mkostemp(name.data(), O_CLOEXEC), kNoTemporaryFile));
  unlink(name.c_str());
  return file;
}

size_t blocks_that_fit_in_memory() {
  // For numbering scattered blocks, or for the policy that needs most.
  constexpr size_t kBytesForEach = 64;
  size_t memory = static_cast<size_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0)
      memory = std::min<size_t>(memory, limit.rlim_cur);
  }
  return std::min(memory / kBytesForEach, LruStack::kMostObjects);
}

[[noreturn]] void refuse_blocks(const Reader& reader, const std::string& cause) {
  throw std::runtime_error(
      fmt::format("{}: {}; if the unit of the sizes is right, give a larger --block, such as 1M",
                  reader.names(), cause));
}

}  // namespace

Accesses::Accesses(Reader& reader, Bytes block, bool count_writes)
    : block_(block), file_(temporary_file()), most_blocks_(blocks_that_fit_in_memory()) {
  for (auto batch = reader.next(); !batch.empty(); batch = reader.next()) {
    if (reader.level() == Level::kBlock) check_lengths(reader, batch);
    for (const Request& request : batch) {
      if (request.moves_data() && request.size > Bytes{})
        add(reader, request, count_writes || request.op == Op::kRead);
    }
  }
  flush();
  decltype(numbers_)().swap(numbers_);
  for (size_t i = 0; i < files.size(); ++i)
    file_sizes_[i] = std::max(file_sizes_[i], reader.catalog().targets[files[i].target].size);
}

// Each pass goes through every block of every request. This bounds the work of a few rows.
void Accesses::check_lengths(const Reader& reader, std::span<const Request> batch) {
  constexpr int64_t kMostBlocksPerRequest = 4096;
  constexpr int64_t kBlocksBeyondThat = int64_t{1} << 24U;
  for (const Request& request : batch) {
    if (!request.moves_data() || !request.has_offset()) continue;
    ++requests_;
    blocks_passed_ += request.size.count / block_.count;
  }
  if (blocks_passed_ <= requests_ * kMostBlocksPerRequest + kBlocksBeyondThat) return;
  refuse_blocks(
      reader,
      fmt::format("its requests are of {} on average, which is over the limit of {} blocks of {}",
                  to_string(block_ * (blocks_passed_ / requests_)), kMostBlocksPerRequest,
                  to_string(block_)));
}

void Accesses::add(Reader& reader, const Request& request, bool counted) {
  const bool by_file = reader.level() == Level::kFile;
  if (by_file ? !reader.catalog().targets[request.target].is_file() : !request.has_offset()) {
    ++reader.catalog().notes["Requests to no known file or block"];
    return;
  }
  by_file ? add_file(request, counted) : add_blocks(request, counted);
  if (blocks_ > most_blocks_) {
    refuse_blocks(
        reader,
        fmt::format("its footprint is over {} blocks of {}, which is all that there is memory for",
                    most_blocks_, to_string(block_)));
  }
  buffer_.back().ends_request = 1;
  if (buffer_.size() >= kBufferedRuns) flush();
  if (counted) total.add(1, request.size);
}

void Accesses::add_file(const Request& request, bool counted) {
  ObjectId& number = numbers_[{request.target, 0}][0];
  if (number == 0) {
    files.push_back({request.target});
    file_sizes_.emplace_back();
    number = files.size();
  }
  const ObjectId object = number - 1;
  files[object].reads += request.op == Op::kRead ? 1 : 0;
  file_sizes_[object] =
      std::max(file_sizes_[object], std::max(request.offset, Bytes{}) + request.size);
  buffer_.push_back({request.size.count, object, 1, counted, 0});
}

void Accesses::add_blocks(const Request& request, bool counted) {
  constexpr int64_t kGroup = std::tuple_size_v<Neighbours>;
  const int64_t end = (request.offset + request.size).count;
  Neighbours* group = nullptr;
  ObjectRun* run = nullptr;
  for (int64_t at = request.offset.count, block = at / block_.count; at < end; ++block) {
    if (group == nullptr || block % kGroup == 0)
      group = &numbers_[{request.target, block / kGroup}];
    ObjectId& number = (*group)[block % kGroup];
    if (number == 0) number = ++blocks_;
    const int64_t bytes = std::min(end, (block + 1) * block_.count) - at;
    at += bytes;
    if (run != nullptr && run->bytes_each == bytes && run->first + run->count == number - 1) {
      ++run->count;
    } else {
      run = &buffer_.emplace_back(ObjectRun{bytes, number - 1, 1, counted, 0});
    }
  }
}

void Accesses::flush() {
  write_all(file_.get(),
            {reinterpret_cast<const char*>(buffer_.data()), buffer_.size() * sizeof(ObjectRun)},
            kNoTemporaryFile);
  buffer_.clear();
}

void Accesses::for_each(const std::function<void(std::span<const ObjectRun>)>& visit) {
  buffer_.resize(kBufferedRuns);
  off_t offset = 0;
  while (const ssize_t size =
             check(pread(file_.get(), buffer_.data(), kBufferedRuns * sizeof(ObjectRun), offset),
                   kNoTemporaryFile)) {
    visit(std::span(buffer_).first(size / sizeof(ObjectRun)));
    offset += size;
  }
}

}  // namespace fastdrain::trace
