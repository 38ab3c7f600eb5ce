// Files by size and type: those of a trace, or of a directory tree.
#pragma once

#include "bench/trace/analysis/sizes.h"

namespace fastdrain::trace {

struct FileFacts {
  std::string path;
  Bytes size;
  int64_t reads = 0;
  int64_t writes = 0;
};

// The extension in lower case, or "" if there is none.
std::string file_type(std::string_view path);
nlohmann::json describe_files(std::vector<FileFacts> files);

// Regular files, by their absolute paths. It follows no link, and notes what it cannot read.
std::vector<FileFacts> list_trees(const std::vector<std::string>& directories,
                                  decltype(Catalog::notes)& notes);

}  // namespace fastdrain::trace
