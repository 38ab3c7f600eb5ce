// Speaks the hint protocol with one control namespace, by NVMe passthrough on the event loop.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "daemon/nvme/passthrough.h"
#include "daemon/runtime/log.h"
#include "fastdrain/hint_protocol.h"

namespace fastdrain {

class HintChannel : public std::enable_shared_from_this<HintChannel> {
 public:
  using Proved = std::function<void(std::shared_ptr<HintChannel>, uint32_t data_nsid)>;
  using Listener = std::function<void(const hint::Status&)>;

  // The only way to get a channel. It sends nothing but reads, and calls `proved` only if the
  // namespace, a name such as nvme0n2, turns out to be a control namespace.
  static void prove(EventLoop& loop, const std::string& name, const std::string& generic,
                    const Proved& proved);

  // Hears every status that the drive sends. Set an empty one before the listener dies.
  void listen(Listener listener) { listener_ = std::move(listener); }

  // Each kind of command has one in flight at most, so a drive that never answers costs three.
  void request_status();
  void await_watermark(bool congested_now);
  void send(const hint::Tag& tag);

 private:
  struct Key {};  // keeps the constructor to prove(), while make_shared() can call it

  // Passes on the signature if it is a live one with this namespace's identity.
  void read_signatures(const std::function<void(const std::optional<hint::Signature>&)>& done);
  void send_next();
  void transfer(uint8_t opcode, uint64_t block, const hint::Block& data, nvme::Done done);
  void read_status(uint64_t block, bool& in_flight);

  EventLoop& loop_;
  std::shared_ptr<OwnedFd> device_;
  uint32_t nsid_;
  std::string name_;
  hint::Nguid nguid_;
  Notice doubt_;
  Listener listener_;
  bool status_in_flight_ = false;
  bool upcall_in_flight_ = false;
  bool tag_in_flight_ = false;
  std::optional<hint::Tag> next_tag_;

 public:
  HintChannel(Key /*key*/, EventLoop& loop, std::shared_ptr<OwnedFd> device, uint32_t nsid,
              std::string name, const hint::Nguid& nguid)
      : loop_(loop),
        device_(std::move(device)),
        nsid_(nsid),
        name_(std::move(name)),
        nguid_(nguid) {}
};

}  // namespace fastdrain
