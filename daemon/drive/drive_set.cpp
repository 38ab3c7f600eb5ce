#include "daemon/drive/drive_set.h"

#include <fmt/ranges.h>

namespace fastdrain {
namespace {

std::string handover_key(const DriveLayout& drive) {
  return fmt::format("drive {}", drive.diskseq);
}
std::string handover_key(const VolumeLayout& volume) {
  return fmt::format("volume {}", fmt::join(volume.members, " "));
}

}  // namespace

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

// The slot that the previous daemon had for it, or else a free one.
std::optional<Inheritance> DriveSet::place_for(const std::string& key) {
  const auto in_use = [this](uint32_t slot) {
    return drives_.contains(slot) || volumes_.contains(slot);
  };
  if (const auto entry = inherited_.extract(key); entry && !in_use(entry.mapped().slot))
    return entry.mapped();
  const auto promised = [this](uint32_t slot) {
    return std::ranges::count(inherited_, slot, [](auto& entry) { return entry.second.slot; }) > 0;
  };
  uint32_t slot = 0;
  while (in_use(slot) || promised(slot)) ++slot;
  if (slot < FASTDRAIN_MAX_DRIVES) return Inheritance{slot};
  too_many_.set(fmt::format("only the first {} drives and volumes are protected", slot));
  return std::nullopt;
}

void DriveSet::add_volumes() {
  for (const VolumeLayout& layout : volume_layouts_) {
    const auto same = [&](const auto& entry) { return entry.second.layout() == layout; };
    if (std::ranges::any_of(volumes_, same)) continue;
    std::vector<Drive*> members;
    for (const uint64_t diskseq : layout.members) {
      if (Drive* drive = find(diskseq)) members.push_back(drive);
    }
    const auto place = members.empty() ? std::nullopt : place_for(handover_key(layout));
    if (!place) continue;
    volumes_.try_emplace(place->slot, place->slot, context_, layout, members);
    log("watching {} over {} drives", layout.caches.back().path, members.size());
  }
}

std::map<uint32_t, DriveSet::Unit> DriveSet::units() const {
  std::map<uint32_t, Unit> all;
  for (const auto& [slot, drive] : drives_) all[slot] = {drive.layout().name, {&drive}};
  for (const auto& [slot, volume] : volumes_) {
    const std::string& path = volume.layout().caches.back().path;
    all[slot] = {path.starts_with("/dev/") ? path.substr(path.rfind('/') + 1) : path,
                 {volume.members().begin(), volume.members().end()}};
  }
  return all;
}

std::string DriveSet::unpaced() const {
  std::vector<std::string> paths;
  for (const auto& [slot, volume] : volumes_) {
    if (volume.can_pace()) continue;
    for (const PageCache& cache : volume.layout().caches) paths.push_back(cache.path);
  }
  return fmt::format("{}", fmt::join(paths, ", "));
}

void DriveSet::change_pacers() {
  volumes_.clear();
  for (auto& [slot, drive] : drives_) drive.set_layout(DriveLayout(drive.layout()));
  add_volumes();
}

void DriveSet::on_event(const fastdrain_event& event) {
  if (drives_.contains(event.drive)) drives_.at(event.drive).on_event(event);
  if (!volumes_.contains(event.drive)) return;
  for (Drive* member : volumes_.at(event.drive).members()) member->on_event(event);
}

// Whoever waits on a volume waits on each of its drives.
void DriveSet::take_census(Instant now,
                           std::map<uint32_t, std::vector<policy::ThreadActivity>> activity) {
  for (const auto& [slot, volume] : volumes_) {
    for (const Drive* member : volume.members())
      std::ranges::copy(activity[slot], std::back_inserter(activity[member->slot()]));
  }
  for (auto& [slot, drive] : drives_) drive.take_census(now, activity[slot]);
  for (auto& [slot, volume] : volumes_) volume.take_census();
}

void DriveSet::look_if_due() {
  for (auto& [slot, volume] : volumes_) volume.collect(Clock::now());
  for (auto& [slot, drive] : drives_) drive.look_if_due(Clock::now());
  for (auto& [slot, volume] : volumes_) volume.apply(Clock::now());
}

Handover DriveSet::hand_over(Instant now) {
  Handover handover;
  for (auto& [slot, drive] : drives_) handover[handover_key(drive.layout())] = drive.hand_over(now);
  for (auto& [slot, volume] : volumes_)
    handover[handover_key(volume.layout())] = volume.hand_over(now);
  return handover;
}

void DriveSet::clear() {
  volumes_.clear();
  drives_.clear();
}

void DriveSet::add(const DriveLayout& layout) {
  auto place = place_for(handover_key(layout));
  if (!place) return;
  auto& learned = place->learned;
  if (!learned) learned = records_.recall(printable(layout.identity));
  drives_.try_emplace(place->slot, context_, *place).first->second.set_layout(layout);
  log("watching {}{}", layout.name,
      learned ? ", which last drained at " + to_string(learned->drain_rate) : "");
}

void DriveSet::update(const Topology& found, const Matches& matches) {
  // A cgroup's limit is for one device.
  const bool by_module = context_.module && context_.module->can_pace();
  const Topology topology = by_module ? with_groups(found, matches.groups) : found;
  volume_layouts_ = topology.volumes;
  std::erase_if(volumes_, [&](const auto& entry) {
    return std::ranges::count(volume_layouts_, entry.second.layout()) == 0;
  });
  std::erase_if(drives_, [&](const auto& entry) {
    const DriveLayout& known = entry.second.layout();
    if (std::ranges::count(topology.drives, known.diskseq, &DriveLayout::diskseq) > 0) return false;
    if (std::ranges::count(found.drives, known.diskseq, &DriveLayout::diskseq) == 0)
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
    if (!layout->group.empty())
      log("{} stands for its group, with {}", layout->name, fmt::join(layout->group, ", "));
  }

  for (auto& [slot, drive] : drives_) drive.set_sections(matches.sections.at(drive.layout().name));
  add_volumes();
  inherited_.clear();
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
    HintChannel::prove(context_.loop, candidate.name, candidate.nvme_generic,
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
