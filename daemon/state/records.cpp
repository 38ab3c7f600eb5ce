#include "daemon/state/records.h"

#include <malloc.h>

#include "daemon/runtime/paths.h"
#include "daemon/state/profiles.h"
#include "daemon/status/metrics.h"
#include "fastdrain/files.h"

namespace fastdrain {
namespace {

// Each save is a flush on somebody's drive, so it takes news, and comes seldom.
constexpr Duration kSaveSpacing = 1min;
constexpr double kNewsworthyChange = 0.2;
// Below the usual interval between scrapes.
constexpr Duration kExportSpacing = 5s;
constexpr Duration kClosingPatience = 2s;

}  // namespace

Records::Records(std::string state_path, const std::vector<std::string>& profiles)
    : state_path_(std::move(state_path)),
      profiled_(
          state_from_profiles_in(std::filesystem::path(state_path_).parent_path() / "profiles")),
      stalls_path_(beside_state(state_path_, kStallsName)) {
  try {
    stalls_ = load_stalls(stalls_path_);
  } catch (const std::runtime_error& error) {
    warn("{}; new stalls will not be saved", error.what());
    stalls_path_.clear();
  }
  try {
    saved_ = state_ = load_state(state_path_);
  } catch (const std::runtime_error& error) {
    warn("{}; nothing that is learned now will be saved", error.what());
    state_path_.clear();
  }
  std::erase_if(profiled_, [this](const auto& entry) {
    return state_.contains(entry.first) && state_[entry.first].updated > entry.second.updated;
  });
  for (const std::string& path : profiles) {
    for (const auto& [identity, drive] : state_from_profile(path)) profiled_[identity] = drive;
  }
}

std::optional<policy::Learned> Records::recall(const std::string& identity) const {
  if (profiled_.contains(identity)) return profiled_.at(identity).learned;
  const auto found = state_.find(identity);
  return found != state_.end() ? std::optional(found->second.learned) : std::nullopt;
}

void Records::remember(const std::string& identity, const policy::Learned& learned) {
  if (identity.empty()) return;
  profiled_.erase(identity);
  state_[identity] = {learned, time(nullptr)};
  forget_the_oldest(state_);
  unsaved_ = true;
  const auto saved = saved_.find(identity);
  worth_saving_ |=
      saved == saved_.end() ||
      std::abs(learned.drain_rate / saved->second.learned.drain_rate - 1) > kNewsworthyChange;
}

void Records::write_state() {
  if (state_path_.empty()) {
    unsaved_ = worth_saving_ = false;
  } else if (saving_.start([path = state_path_, state = state_] { save_state(path, state); })) {
    saved_ = state_;
    unsaved_ = worth_saving_ = false;
  }
}

void Records::remember(std::vector<stalls::Stall> stalls) {
  stalls_ = std::move(stalls);
  stalls_unsaved_ = !stalls_path_.empty();
}

void Records::write_stalls() {
  stalls_unsaved_ =
      !saving_stalls_.start([path = stalls_path_, stalls = stalls_] { save_stalls(path, stalls); });
}

// A file that is no longer kept up would pass for the truth, so it is removed.
void Records::write_metrics(const std::string& path, const Snapshot& snapshot) {
  // Here, and not in the errand, whose copies of the snapshot come and go.
  const Bytes heap = Bytes::of(mallinfo2().uordblks);
  const auto work = [=, old = metrics_path_, trouble = export_trouble_] {
    try {
      if (!old.empty() && old != path) unlink(old.c_str());
      if (!path.empty()) replace_file(path, metrics_text(snapshot, heap));
      trouble->set("");
    } catch (const std::system_error& error) {
      trouble->set(fmt::format("no metrics: {}", error.what()));
    }
  };
  if (!exporting_.start(work)) return;
  metrics_path_ = path;
  exported_ = snapshot;
}

void Records::write_if_due(Instant now, const Snapshot& snapshot, const std::string& metrics_path) {
  if (worth_saving_ && now >= next_save_) {
    next_save_ = now + kSaveSpacing;
    write_state();
  }
  if (stalls_unsaved_) write_stalls();
  // Now and then even with no news, in case the last attempt failed or the file was removed.
  const bool stale = now >= next_export_ + (snapshot != exported_ ? 0s : kExportSpacing);
  if (metrics_path != metrics_path_ || (!metrics_path.empty() && stale)) {
    if (!exporting_.running()) next_export_ = now + kExportSpacing;
    write_metrics(metrics_path, snapshot);
  }
}

void Records::close() {
  for (const Instant deadline = Clock::now() + kClosingPatience; Clock::now() < deadline;) {
    if (unsaved_) write_state();
    if (!metrics_path_.empty()) write_metrics("", {});
    if (stalls_unsaved_) write_stalls();
    const bool writing = saving_.running() || saving_stalls_.running() || exporting_.running();
    if (!unsaved_ && !stalls_unsaved_ && metrics_path_.empty() && !writing) return;
    std::this_thread::sleep_for(5ms);
  }
  warn("the state or the metrics cannot be written now; stopping all the same");
}

}  // namespace fastdrain
