// A file or stdin, decompressed.
#pragma once

#include <archive.h>

#include <string>

#include "fastdrain/owned.h"

namespace fastdrain::trace {

class ByteStream {
 public:
  // "-" is stdin.
  explicit ByteStream(const std::string& path);

  // Fills `into`, except at the end.
  size_t read(std::span<char> into);
  // The first bytes. read() returns them too.
  [[nodiscard]] std::string_view head() const { return head_; }

  [[nodiscard]] const std::string& name() const { return name_; }
  // Both before decompression. A pipe's size is 0.
  [[nodiscard]] int64_t position() const { return archive_filter_bytes(archive_.get(), -1); }
  [[nodiscard]] int64_t size() const { return size_; }

 private:
  size_t decompress(std::span<char> into);
  [[noreturn]] void fail() const;

  std::string name_;
  OwnedFd file_;
  Owned<archive, archive_read_free> archive_{archive_read_new()};
  int64_t size_ = 0;
  bool ended_ = false;
  std::string head_;
  size_t head_read_ = 0;
};

}  // namespace fastdrain::trace
