// A fresh directory that goes away with its owner.
#pragma once

#include <cstdlib>
#include <filesystem>

#include "bench/process/undo.h"

namespace fastdrain::bench {

class Scratch {
 public:
  explicit Scratch(const std::filesystem::path& parent) {
    std::string name = std::filesystem::absolute(parent) / "fastdrain-bench.XXXXXX";
    check(mkdtemp(name.data()) != nullptr ? 0 : -1,
          "cannot make a directory in " + parent.string());
    removal_ = Undo::remove_tree(name);
    path_ = name;
  }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  Undo removal_;
};

}  // namespace fastdrain::bench
