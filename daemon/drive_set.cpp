#include "daemon/drive_set.h"

#include <fmt/format.h>

namespace fastdrain {

static_assert(FASTDRAIN_BPF_DRIVES == FASTDRAIN_MAX_DRIVES, "both use a drive's slot");

Drive* DriveSet::find(uint64_t diskseq) {
  for (auto& [slot, drive] : drives_) {
    if (drive.layout().diskseq == diskseq) return &drive;
  }
  return nullptr;
}

const Drive& DriveSet::named(const std::string& name) const {
  for (const auto& [slot, drive] : drives_) {
    if (drive.layout().name == name) return drive;
  }
  throw std::invalid_argument("there is no drive " + name);
}

void DriveSet::add(const DriveLayout& layout) {
  uint32_t slot = 0;
  while (drives_.contains(slot)) ++slot;
  if (slot == FASTDRAIN_MAX_DRIVES) {
    return too_many_.set(fmt::format("only the first {} drives are protected", slot));
  }
  const auto learned = records_.recall(printable(layout.identity));
  drives_.try_emplace(slot, slot, context_, learned).first->second.set_layout(layout);
  log("watching {}{}", layout.name,
      learned ? ", which last drained at " + to_string(learned->drain_rate) : "");
}

void DriveSet::update(const Topology& topology) {
  std::erase_if(drives_, [&](const auto& entry) {
    const DriveLayout& known = entry.second.layout();
    if (std::ranges::count(topology.drives, known.diskseq, &DriveLayout::diskseq) > 0) return false;
    log("{} has gone", known.name);
    return true;
  });

  // A volume's number may have passed from one drive to another, so all let go before any takes.
  std::vector<const DriveLayout*> changed;
  for (const DriveLayout& layout : topology.drives) {
    Drive* drive = find(layout.diskseq);
    if (drive != nullptr && drive->layout() == layout) continue;
    changed.push_back(&layout);
    if (drive == nullptr) continue;
    DriveLayout bare = layout;
    bare.caches.clear();
    drive->set_layout(bare);
  }
  for (const DriveLayout* layout : changed) {
    if (Drive* drive = find(layout->diskseq)) {
      drive->set_layout(*layout);
    } else {
      add(*layout);
    }
  }

  unpaced_ = fmt::format("{}", fmt::join(topology.unpaced, ", "));
  unpaced_notice_.set(unpaced_.empty() ? "" : "not pacing what spans several drives: " + unpaced_);
  if (context_.config.hints) return update_controls(topology.candidates);
  if (controls_.empty()) return;
  controls_.clear();
  for (auto& [slot, drive] : drives_) drive.use_hints(nullptr);
}

void DriveSet::update_controls(const std::vector<ControlCandidate>& candidates) {
  std::erase_if(controls_, [&](const auto& entry) {
    return std::ranges::count(candidates, entry.first, &ControlCandidate::diskseq) == 0;
  });
  for (const ControlCandidate& candidate : candidates) {
    const uint64_t diskseq = candidate.diskseq;
    if (!controls_.emplace(diskseq, Control{candidate.name, candidate.nvme_subsystem}).second)
      continue;
    HintChannel::prove(context_.loop, candidate.name,
                       [this, diskseq](auto channel, uint32_t data_nsid) {
                         if (!controls_.contains(diskseq)) return;
                         controls_.at(diskseq).channel = std::move(channel);
                         controls_.at(diskseq).data_nsid = data_nsid;
                         pair_controls();
                       });
  }
  pair_controls();
}

void DriveSet::pair_controls() {
  for (auto& [diskseq, control] : controls_) {
    for (auto& [slot, drive] : drives_) {
      const DriveLayout& layout = drive.layout();
      if (!control.channel || control.paired_with == layout.diskseq ||
          layout.nvme_subsystem != control.nvme_subsystem || layout.nsid != control.data_nsid) {
        continue;
      }
      control.paired_with = layout.diskseq;
      drive.use_hints(control.channel);
      log("{} speaks the hint protocol through {}", layout.name, control.name);
    }
  }
}

}  // namespace fastdrain
