#include "bench/trace/input/byte_stream.h"

#include <fmt/core.h>
#include <sys/stat.h>

namespace fastdrain::trace {

ByteStream::ByteStream(const std::string& path)
    : name_(path == "-" ? "stdin" : path),
      file_(path == "-" ? OwnedFd(check(dup(STDIN_FILENO), "stdin"))
                        : OwnedFd::open(path, O_RDONLY)) {
  struct stat status {};
  check(fstat(file_.get(), &status), name_);
  if (S_ISDIR(status.st_mode)) throw std::runtime_error(name_ + " is a directory, not a trace");
  size_ = status.st_size;

  // Only these: libarchive runs outside programs for some of its other filters.
  for (const auto support : {archive_read_support_filter_gzip, archive_read_support_filter_xz,
                             archive_read_support_filter_zstd, archive_read_support_filter_bzip2,
                             archive_read_support_format_raw, archive_read_support_format_empty}) {
    support(archive_.get());
  }
  constexpr size_t kPiece = size_t{128} << 10U;
  if (archive_read_open_fd(archive_.get(), file_.get(), kPiece) != ARCHIVE_OK) fail();
  archive_entry* entry = nullptr;
  const int result = archive_read_next_header(archive_.get(), &entry);
  ended_ = result == ARCHIVE_EOF;
  if (result < ARCHIVE_OK) fail();
  head_.resize(512);
  head_.resize(decompress(head_));
}

void ByteStream::fail() const {
  const char* cause = archive_error_string(archive_.get());
  throw std::runtime_error(fmt::format("{} is damaged or cut short: {}", name_,
                                       cause != nullptr ? cause : "it cannot be decompressed"));
}

size_t ByteStream::decompress(std::span<char> into) {
  size_t filled = 0;
  while (!ended_ && filled < into.size()) {
    const la_ssize_t size = archive_read_data(archive_.get(), &into[filled], into.size() - filled);
    if (size < 0) fail();
    ended_ = size == 0;
    filled += size;
  }
  return filled;
}

size_t ByteStream::read(std::span<char> into) {
  const size_t from_head = head_.copy(into.data(), into.size(), head_read_);
  head_read_ += from_head;
  return from_head + decompress(into.subspan(from_head));
}

}  // namespace fastdrain::trace
