// The running drive: joins the store, the timing model and the two ublk devices.
#pragma once

#include <optional>
#include <random>
#include <string>
#include <vector>

#include "nvme-emu/flash/drive.h"
#include "nvme-emu/store.h"
#include "nvme-emu/target/ublk.h"

namespace fastdrain::emu {

struct ServerSetup {
  flash::DriveSpec spec;
  uint32_t data_device = 0;
  std::optional<uint32_t> control_device;
  hint::Nguid control_nguid{};
  std::string status_socket;
  bool garble_status = false;
};

target::BlockShape data_shape(const flash::DriveSpec& spec, Bytes size);
target::BlockShape control_shape();

class Server {
 public:
  Server(const ServerSetup& setup, const Store& store);
  // Returns when the data device has been removed.
  void run();

 private:
  struct Upcall {
    target::BlockRequest request;
    bool until_congested;
    Instant deadline;
  };

  void on_data(const target::BlockRequest& request);
  void on_control(const target::BlockRequest& request);
  void reply(const target::BlockRequest& request, const hint::Block& block);
  hint::Block status_block();
  void complete_due_requests();
  [[nodiscard]] std::optional<Instant> next_deadline() const;
  void await_status_client();
  void answer_status_client(const OwnedFd& client) const;

  ServerSetup setup_;
  const Store& store_;
  flash::Drive drive_;
  Ring ring_;
  OwnedFd listener_;
  target::UblkDevice data_;
  std::optional<target::UblkDevice> control_;
  std::vector<target::BlockRequest> requests_;  // by tag
  std::vector<flash::Completion> completed_;
  std::vector<Upcall> upcalls_;
  uint64_t signature_reads_ = 0;
  std::mt19937_64 noise_;
};

}  // namespace fastdrain::emu
