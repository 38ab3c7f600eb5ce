#include "bench/trace/analysis/file_set.h"

#include <filesystem>

#include "bench/trace/input/cells.h"

namespace fastdrain::trace {
namespace {

namespace fs = std::filesystem;

// More would be too small to see in a treemap.
constexpr size_t kMostListed = 1500;

struct Share {
  Tally files;
  int64_t reads = 0;
  int64_t writes = 0;

  void add(const FileFacts& file) {
    files.add(1, file.size);
    reads += file.reads;
    writes += file.writes;
  }
  [[nodiscard]] nlohmann::json named(const char* key, const nlohmann::json& value) const {
    return {{key, value},
            {"files", files.count},
            {"bytes", files.bytes},
            {"reads", reads},
            {"writes", writes}};
  }
};

}  // namespace

std::string file_type(std::string_view path) {
  const std::string_view name = path.substr(path.find_last_of("/\\") + 1);
  const size_t dot = name.rfind('.');
  return dot == name.npos || dot == 0 ? "" : lower(name.substr(dot + 1));
}

nlohmann::json describe_files(std::vector<FileFacts> files) {
  Share all;
  std::map<size_t, Share> by_size;
  std::map<std::string, Share> by_type;
  for (const FileFacts& file : files) {
    all.add(file);
    by_size[size_class(file.size)].add(file);
    by_type[file_type(file.path)].add(file);
  }
  nlohmann::json result = all.named("largest", nlohmann::json::array());
  result["by_size"] = result["by_type"] = nlohmann::json::array();
  for (const auto& [index, share] : by_size)
    result["by_size"].push_back(share.named("up_to", class_limit(index).count));
  for (const auto& [type, share] : by_type) result["by_type"].push_back(share.named("type", type));

  std::ranges::sort(files, [](const auto& a, const auto& b) {
    return std::tie(b.size, a.path) < std::tie(a.size, b.path);
  });
  files.resize(std::min(files.size(), kMostListed));
  for (const FileFacts& file : files)
    result["largest"].push_back({{"path", file.path}, {"bytes", file.size.count}});
  return result;
}

std::vector<FileFacts> list_trees(const std::vector<std::string>& directories,
                                  decltype(Catalog::notes)& notes) {
  std::map<std::string, Bytes> sizes;  // trees may overlap
  std::vector<fs::path> pending(directories.begin(), directories.end());
  for (fs::path& directory : pending) directory = fs::canonical(directory);
  while (!pending.empty()) {
    std::error_code error;
    fs::directory_iterator entry(pending.back(), error);
    for (pending.pop_back(); !error && entry != fs::directory_iterator(); entry.increment(error)) {
      std::error_code gone;
      const fs::file_type type = entry->symlink_status(gone).type();
      const uintmax_t size = type == fs::file_type::regular ? entry->file_size(gone) : 0;
      if (gone) {
        ++notes["Files that cannot be examined"];
      } else if (type == fs::file_type::directory) {
        pending.push_back(entry->path());
      } else if (type == fs::file_type::regular) {
        sizes[entry->path()] = Bytes::of(size);
      } else {
        ++notes["Links and special files"];
      }
    }
    if (error) ++notes["Directories that cannot be read"];
  }
  std::vector<FileFacts> files;
  files.reserve(sizes.size());
  for (const auto& [path, size] : sizes) files.push_back({path, size});
  return files;
}

}  // namespace fastdrain::trace
