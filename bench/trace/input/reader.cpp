#include "bench/trace/input/reader.h"

#include <fmt/ranges.h>

#include <filesystem>
#include <set>

namespace fastdrain::trace {
namespace {

namespace fs = std::filesystem;

// Shared among the files. It holds over a second of even a very busy drive.
constexpr size_t kWindow = size_t{1} << 17U;
constexpr size_t kLeastWindow = size_t{1} << 12U;

std::set<std::string> per_cpu_files(const fs::path& stem) {
  std::set<std::string> found;
  std::error_code unreadable;
  const fs::path folder = stem.parent_path();
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, unreadable)) {
    if (entry.path().filename().string().starts_with(stem.filename().string() + ".blktrace."))
      found.insert(folder / entry.path().filename());
  }
  return found;
}

std::vector<std::string> expand(const std::vector<std::string>& paths, Catalog& catalog) {
  std::vector<std::string> files;
  std::set<std::string> siblings;
  for (const std::string& path : paths) {
    const auto per_cpu =
        access(path.c_str(), F_OK) != 0 ? per_cpu_files(path) : std::set<std::string>();
    files.insert(files.end(), per_cpu.begin(), per_cpu.end());
    if (per_cpu.empty()) files.push_back(path);
    if (const size_t at = path.rfind(".blktrace."); at != path.npos)
      siblings.merge(per_cpu_files(path.substr(0, at)));
  }
  for (const std::string& file : files) siblings.erase(file);
  if (!siblings.empty())
    catalog.notes["Files of other CPUs that were not named, such as " + *siblings.begin()] =
        std::ssize(siblings);
  return files;
}

}  // namespace

Reader::Reader(const std::vector<std::string>& paths, ReadOptions options)
    : options_(std::move(options)) {
  const auto files = expand(paths, catalog_);
  names_ = fmt::format("{}", fmt::join(files, ", "));
  const size_t window = options_.sort_all
                            ? SIZE_MAX
                            : std::max(kLeastWindow, kWindow / std::max<size_t>(files.size(), 1));
  for (const std::string& path : files) {
    auto file = std::make_unique<SortedFile>(path, catalog_, options_, window);
    const Traits* traits = file->traits();
    if (traits == nullptr) continue;
    const SortedFile& first = *cursors_.emplace_back(Cursor{std::move(file)}).file;
    level_ = cursors_.front().file->traits()->level;
    if (traits->level != options_.level.value_or(level_) || traits->level != level_) {
      throw std::runtime_error(fmt::format(
          "{} is a {} trace, and cannot be read as or with a {} trace", first.bytes().name(),
          kLevelNames(traits->level), kLevelNames(options_.level.value_or(level_))));
    }
    mixed_ |= traits->format != cursors_.front().file->traits()->format;
    if (traits->has_completions) completions_.emplace(catalog_, options_.only);
  }
  if (cursors_.empty()) throw std::runtime_error(names_ + ": it is empty");
}

std::string Reader::format() const {
  return mixed_ ? "mixed" : cursors_.front().file->traits()->format;
}

bool Reader::timed() const {
  return std::ranges::all_of(cursors_,
                             [](const Cursor& cursor) { return cursor.file->traits()->timed; });
}

void Reader::advance(Cursor& cursor) const {
  cursor.batch = cursor.file->next();
  if (!mixed_ || cursor.batch.empty()) return;
  if (!cursor.origin) cursor.origin = cursor.batch.front().time;
  for (Request& request : cursor.batch) request.time -= *cursor.origin;
}

std::span<Request> Reader::merge() {
  if (cursors_.size() == 1) return cursors_.front().file->next();
  if (!std::exchange(started_, true)) {
    for (Cursor& cursor : cursors_) advance(cursor);
  }
  const auto due = [](const Cursor& cursor) {
    return cursor.batch.empty() ? Duration::max() : cursor.batch.front().time;
  };
  for (merged_.clear(); merged_.size() < kLeastWindow;) {
    Cursor& cursor = *std::ranges::min_element(cursors_, {}, due);
    if (cursor.batch.empty()) break;
    merged_.push_back(cursor.batch.front());
    cursor.batch = cursor.batch.subspan(1);
    if (cursor.batch.empty()) advance(cursor);
  }
  return merged_;
}

void Reader::refuse_as_empty() const {
  std::string message =
      fmt::format("{}: there is no {} request in it", names_, kLevelNames(level_));
  for (const auto& [note, count] : catalog_.notes)
    message += fmt::format("\n  {}: {}", note, count);
  throw std::runtime_error(message);
}

std::span<Request> Reader::settle() {
  if (!completions_) return merge();
  for (settled_.clear(); settled_.empty();) {
    const auto events = merge();
    completions_->settle(events, settled_);
    if (events.empty()) break;
  }
  return settled_;
}

bool Reader::is_chosen(const Request& request) const {
  const Label& label = catalog_.labels[request.label];
  return (has_only_[request.target] != 0 || (label.file && has_only_[*label.file] != 0)) &&
         (options_.user.empty() || label.user == options_.user);
}

std::span<Request> Reader::choose() {
  const char* note = options_.user.empty()   ? "Requests that --only leaves out"
                     : options_.only.empty() ? "Requests that --user leaves out"
                                             : "Requests that --only or --user leaves out";
  for (;;) {
    const auto batch = settle();
    if (batch.empty() || (options_.only.empty() && options_.user.empty())) return batch;
    while (has_only_.size() < catalog_.targets.size()) {
      const std::string& name = catalog_.targets[has_only_.size()].name;
      has_only_.push_back(name.find(options_.only) != name.npos ? 1 : 0);
    }
    const auto end = std::remove_if(batch.begin(), batch.end(),
                                    [this](const Request& request) { return !is_chosen(request); });
    if (end != batch.end()) catalog_.notes[note] += batch.end() - end;
    if (end != batch.begin()) return {batch.begin(), end};
  }
}

std::span<const Request> Reader::next() {
  const std::span<Request> batch = choose();
  if (!origin_ && batch.empty()) refuse_as_empty();
  if (!origin_) origin_ = batch.front().time;
  for (Request& request : batch) request.time -= *origin_;

  int64_t position = 0;
  int64_t size = 0;
  for (const Cursor& cursor : cursors_) {
    position += cursor.file->bytes().position();
    size += cursor.file->bytes().size();
  }
  if (on_progress) on_progress(position, size);
  return batch;
}

}  // namespace fastdrain::trace
