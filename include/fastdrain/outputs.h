// Keeps an output option from replacing a file of another kind, as a slip on the command line
// would.
#pragma once

#include <fstream>

#include "fastdrain/files.h"

namespace fastdrain {

// How a file that one of our programs wrote begins, and what it holds near its start.
struct OutputKind {
  const char* name;
  std::string_view beginning;
  std::string_view mark;
};

inline constexpr OutputKind kHtmlReport{"a FastDrain report", "<!DOCTYPE html>",
                                        "<title>FastDrain"};
inline constexpr OutputKind kQTableFile{"a Q-table", "{", R"("q_values")"};
inline constexpr OutputKind kResultsFile{"a result of 'colocate'", "{", R"("cells")"};
inline constexpr OutputKind kDumpFile{"a dump", "{", R"("segments")"};

// Call it before the work. No path, no file and an empty file are fine.
inline void spare_other_kinds(const std::string& path, const OutputKind& kind) {
  std::error_code absent;
  if (!std::filesystem::exists(path, absent)) return;
  if (!std::filesystem::is_regular_file(path)) throw std::runtime_error(path + " is not a file");
  std::ifstream file(path, std::ios::binary);
  std::string start(size_t{64} << 10U, '\0');
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  const bool ours = start.starts_with(kind.beginning) && start.find(kind.mark) != std::string::npos;
  if (ours || std::filesystem::is_empty(path)) return;
  throw std::runtime_error(path + " exists and is not " + kind.name +
                           "; name another file, or delete it");
}

}  // namespace fastdrain
