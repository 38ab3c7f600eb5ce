// What a power cut takes back.
//
// Writes go straight into the store, so reads need not look anywhere else and a server that is
// killed loses nothing. This keeps each page as it was until the write that changed it is in flash.
#pragma once

#include <unordered_map>

#include "nvme-emu/flash/address_map.h"

namespace fastdrain::emu {

class UndoLog {
 public:
  explicit UndoLog(std::span<std::byte> contents) : contents_(contents) {}

  // Just before the write with this ticket changes the page.
  void remember(flash::Page page, flash::Ticket ticket);
  // That write is in flash, and with it the page as it then was.
  void settle(flash::Page page, flash::Ticket ticket);
  // A TRIM is durable at once.
  void forget(flash::Page first, flash::Page end);
  // Returns how much it took back.
  Bytes roll_back();

 private:
  using Frame = std::array<std::byte, flash::kPage.count>;
  struct Before {
    flash::Ticket ticket;
    std::unique_ptr<Frame> frame;
  };

  [[nodiscard]] std::byte* address(flash::Page page) const {
    return contents_.subspan(page * sizeof(Frame), sizeof(Frame)).data();
  }

  std::span<std::byte> contents_;
  std::unordered_map<flash::Page, std::vector<Before>> pages_;  // the oldest first
  std::vector<std::unique_ptr<Frame>> spare_;
};

}  // namespace fastdrain::emu
