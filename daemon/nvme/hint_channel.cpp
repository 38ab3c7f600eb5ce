#include "daemon/nvme/hint_channel.h"

#include <bit>
#include <utility>

#include "daemon/runtime/errand.h"

namespace fastdrain {
namespace {

// Linux 6.12 keeps a generic device's cdev in the namespace, and uses it after its release() has
// dropped the namespace's last reference. So closing one whose drive has gone touches freed memory,
// unless the block device still holds a reference. That is therefore closed second, and on another
// thread, since closing it can wait for the drive.
std::shared_ptr<OwnedFd> open_generic(const std::string& name, const std::string& generic) {
  auto block = std::make_shared<OwnedFd>(OwnedFd::try_open("/dev/" + name, O_RDONLY | O_NONBLOCK));
  auto device = std::make_shared<OwnedFd>(OwnedFd::open("/dev/" + generic, O_RDWR));
  return {device.get(), [device, block](OwnedFd* descriptor) {
            *descriptor = {};
            run_errand([block] { *block = {}; });
          }};
}

struct Identity {
  std::shared_ptr<OwnedFd> device;
  uint32_t nsid = 0;
  hint::Nguid nguid{};
};

// Identify goes through the descriptor that will carry the tags, so that a namespace which takes
// over the name meanwhile cannot inherit the proof.
Identity identify(const std::string& name, const std::string& generic) {
  if (generic.empty()) throw std::runtime_error("it has no generic device");
  Identity identity{open_generic(name, generic)};
  alignas(hint::kBlockSize) nvme_id_ns answer{};
  if (nvme_get_nsid(identity.device->get(), &identity.nsid) != 0 ||
      nvme_identify_ns(identity.device->get(), identity.nsid, &answer) != 0) {
    throw std::runtime_error("Identify failed");
  }
  std::ranges::copy(answer.nguid, identity.nguid.begin());
  const nvme_lbaf& format = answer.lbaf[answer.flbas & NVME_NS_FLBAS_LOWER_MASK];
  if (!hint::is_control_nguid(identity.nguid) || le64toh(answer.nsze) != hint::kNamespaceBlocks ||
      format.ds != std::countr_zero(hint::kBlockSize) || format.ms != 0) {
    throw std::runtime_error("it has another identity or format");
  }
  return identity;
}

void refuse(const std::string& name, std::string_view cause) {
  warn("{} is not a control namespace, and is left alone: {}", name, cause);
}

}  // namespace

// libnvme waits for the drive's answers.
void HintChannel::prove(EventLoop& loop, const std::string& name, const std::string& generic,
                        const Proved& proved) {
  run_errand([=, &loop, mailbox = loop.mailbox()] {
    try {
      Identity identity = identify(name, generic);
      mailbox->ask([&] {
        const auto channel = std::make_shared<HintChannel>(Key{}, loop, std::move(identity.device),
                                                           identity.nsid, name, identity.nguid);
        channel->read_signatures([=](const auto& signature) {
          if (!signature)
            return refuse(name, "it gives no live signature of a version that we know");
          proved(channel, signature->data_nsid);
        });
      });
    } catch (const std::runtime_error& error) {
      refuse(name, error.what());
    }
  });
}

void HintChannel::read_signatures(
    const std::function<void(const std::optional<hint::Signature>&)>& done) {
  transfer(nvme_cmd_read, hint::kSignatureBlock, {}, [=, this](auto* block) {
    const hint::Block first = block != nullptr ? *block : hint::Block{};
    transfer(nvme_cmd_read, hint::kSignatureBlock, {}, [=, this](auto* second) {
      const bool live = second != nullptr && hint::proves_control_namespace(nguid_, first, *second);
      done(live ? hint::decode_signature(first) : std::nullopt);
    });
  });
}

void HintChannel::transfer(uint8_t opcode, uint64_t block, const hint::Block& data,
                           nvme::Done done) {
  nvme_uring_cmd command{};
  command.opcode = opcode;
  command.nsid = nsid_;
  command.data_len = hint::kBlockSize;
  command.cdw10 = block;  // and cdw12 = 0 means one block
  nvme::submit(loop_, device_, NVME_URING_CMD_IO, command, data,
               [self = shared_from_this(), done = std::move(done)](const hint::Block* answer) {
                 done(answer);
               });
}

void HintChannel::read_status(uint64_t block, bool& in_flight) {
  if (std::exchange(in_flight, true)) return;
  transfer(nvme_cmd_read, block, {}, [this, &in_flight](const hint::Block* answer) {
    in_flight = false;
    const auto status = answer != nullptr ? hint::decode_status(*answer) : std::nullopt;
    if (status && listener_) listener_(*status);
  });
}

void HintChannel::request_status() { read_status(hint::kStatusBlock, status_in_flight_); }

void HintChannel::await_watermark(bool congested_now) {
  read_status(congested_now ? hint::kAwaitClearBlock : hint::kAwaitCongestedBlock,
              upcall_in_flight_);
}

// NVMe does not order commands, so tags go one by one. Each replaces the one before it anyway.
void HintChannel::send(const hint::Tag& tag) {
  if (std::exchange(tag_in_flight_, true)) {
    next_tag_ = tag;
    return;
  }
  // A reset or new firmware may have put data behind the namespace since the last one.
  read_signatures([this, tag](const auto& signature) {
    doubt_.set(signature ? ""
                         : name_ + " no longer answers as a control namespace, and gets no tags");
    if (!signature) return send_next();
    transfer(nvme_cmd_write, hint::kTagBlock, encode(tag),
             [this](const hint::Block*) { send_next(); });
  });
}

void HintChannel::send_next() {
  tag_in_flight_ = false;
  if (const auto next = std::exchange(next_tag_, std::nullopt)) send(*next);
}

}  // namespace fastdrain
