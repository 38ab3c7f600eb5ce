#include "nvme-emu/server/undo_log.h"

#include <cstring>

namespace fastdrain::emu {

void UndoLog::remember(flash::Page page, flash::Ticket ticket) {
  static constexpr Frame kZeros{};
  std::unique_ptr<Frame> frame;  // none stands for zeros
  if (std::memcmp(address(page), kZeros.data(), sizeof(Frame)) != 0) {
    if (spare_.empty()) spare_.push_back(std::make_unique_for_overwrite<Frame>());
    frame = std::move(spare_.back());
    spare_.pop_back();
    std::memcpy(frame->data(), address(page), sizeof(Frame));
  }
  pages_[page].push_back({ticket, std::move(frame)});
}

void UndoLog::settle(flash::Page page, flash::Ticket ticket) {
  const auto entry = pages_.find(page);
  if (entry == pages_.end()) return;
  std::vector<Before>& history = entry->second;
  const auto last = std::ranges::find(history, ticket, &Before::ticket);
  if (last == history.end()) return;  // a later write got there first
  for (Before& before : std::span(history.begin(), last + 1)) {
    if (before.frame) spare_.push_back(std::move(before.frame));
  }
  history.erase(history.begin(), last + 1);
  if (history.empty()) pages_.erase(entry);
}

void UndoLog::forget(flash::Page first, flash::Page end) {
  if (end - first > pages_.size()) {
    std::erase_if(pages_,
                  [&](const auto& entry) { return entry.first >= first && entry.first < end; });
    return;
  }
  for (flash::Page page = first; page < end; ++page) pages_.erase(page);
}

Bytes UndoLog::roll_back() {
  for (const auto& [page, history] : pages_) {
    const Frame* frame = history.front().frame.get();
    if (frame == nullptr) {
      std::memset(address(page), 0, sizeof(Frame));
    } else {
      std::memcpy(address(page), frame->data(), sizeof(Frame));
    }
  }
  return flash::kPage * std::ssize(std::exchange(pages_, {}));
}

}  // namespace fastdrain::emu
