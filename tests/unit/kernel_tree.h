// A made-up sysfs, procfs or cgroupfs in a temporary directory.
#pragma once

#include <gmock/gmock.h>

#include <fstream>

#include "daemon/sysfs/kernel_files.h"

namespace fastdrain {

class KernelTreeTest : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(root_.data()), nullptr); }
  void TearDown() override { std::filesystem::remove_all(root_); }

  void put(const std::string& path, const std::string& text = "") {
    std::filesystem::create_directories(std::filesystem::path(root_ + path).parent_path());
    std::ofstream(root_ + path) << text << '\n';
  }

  void link(const std::string& path, const std::string& target) {
    std::filesystem::create_directories(std::filesystem::path(root_ + path).parent_path());
    std::filesystem::create_directory_symlink(root_ + target, root_ + path);
  }

  [[nodiscard]] KernelFiles files() const { return KernelFiles(root_); }

 private:
  std::string root_ = testing::TempDir() + "fastdrain.XXXXXX";
};

}  // namespace fastdrain
