// The running drive: joins the store, the timing model and the two ublk devices.
#pragma once

#include <optional>
#include <random>
#include <string>
#include <vector>

#include "nvme-emu/devices/device.h"
#include "nvme-emu/server/sparse_pages.h"
#include "nvme-emu/server/undo_log.h"
#include "nvme-emu/target/ublk.h"

namespace fastdrain::emu {

struct ServerSetup {
  devices::Model spec;
  flash::Start start;
  uint32_t data_device = 0;
  std::optional<uint32_t> control_device;
  hint::Nguid control_nguid{};
  std::string name;
  bool garble_status = false;
  flash::History history{};
  std::string history_path{};  // empty if none is kept
  bool sparse = false;
};

target::BlockShape data_shape(const devices::Model& spec, Bytes size);
target::BlockShape control_shape();

class Server {
 public:
  Server(const ServerSetup& setup, const Store& store);
  // Returns when the data device has been removed, and the history is saved.
  void run();

 private:
  struct Upcall {
    target::BlockRequest request;
    bool until_congested;
    Instant deadline;
  };

  struct Pending {
    target::BlockRequest request;
    bool ok;
  };

  void adopt_image(flash::Drive& drive);
  void dispatch(uint64_t token, int result);
  void on_data(const target::BlockRequest& request);
  bool deliver_data(const target::BlockRequest& request);
  void move_data(const flash::Command& part, flash::Ticket ticket);
  void store_sparsely(Bytes offset, std::span<const std::byte> data, flash::Ticket ticket);
  void cut_power(OwnedFd client);
  void on_control(const target::BlockRequest& request);
  void reply(const target::BlockRequest& request, const hint::Block& block);
  hint::Block status_block();
  void complete_due_requests();
  [[nodiscard]] std::optional<Instant> next_deadline() const;
  void await_client(const OwnedFd& listener, uint64_t token);
  void answer_status_client(const OwnedFd& client) const;

  ServerSetup setup_;
  const Store& store_;
  std::unique_ptr<devices::Device> drive_;
  Ring ring_;
  UndoLog undo_;
  std::optional<SparsePages> sparse_;
  // For a sparse drive: what a read of its holes gets, and where a write is looked at.
  std::vector<std::byte> zeros_;
  std::vector<std::byte> incoming_;
  OwnedFd listener_;
  OwnedFd power_listener_;
  OwnedFd power_cutter_;  // while the power is off
  target::UblkDevice data_;
  std::optional<target::UblkDevice> control_;
  std::vector<std::optional<Pending>> requests_;  // by tag
  std::vector<flash::Completion> completed_;
  std::vector<Upcall> upcalls_;
  uint64_t signature_reads_ = 0;
  int64_t power_cuts_ = 0;
  std::mt19937_64 noise_;
};

}  // namespace fastdrain::emu
