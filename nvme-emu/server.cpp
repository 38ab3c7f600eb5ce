#include "nvme-emu/server.h"

#include <sys/socket.h>

#include <nlohmann/json.hpp>

#include "nvme-emu/status_socket.h"

namespace fastdrain::emu {
namespace {

using target::BlockRequest;

// Deeper than the NVMe queues above it, so that commands wait in the model and not before it.
constexpr uint16_t kDataDepth = 1024;
constexpr uint16_t kControlDepth = 64;
constexpr uint64_t kStatusToken = UINT64_MAX;
constexpr uint32_t kDataNsid = 1;
constexpr Bytes kControlBlock = Bytes::of(hint::kBlockSize);

}  // namespace

target::BlockShape data_shape(const flash::DriveSpec& spec, Bytes size) {
  return {size, Bytes{512}, spec.volatile_cache, kDataDepth};
}

target::BlockShape control_shape() {
  return {kControlBlock * hint::kNamespaceBlocks, kControlBlock, false, kControlDepth};
}

Server::Server(const ServerSetup& setup, const Store& store)
    : setup_(setup),
      store_(store),
      drive_(setup.spec),
      ring_(2 * kDataDepth),
      listener_(bind_status_socket(setup.status_socket)),
      data_(ring_, setup.data_device, data_shape(setup.spec, store.size()),
            [this](const BlockRequest& request) { on_data(request); }),
      requests_(kDataDepth) {
  if (setup.control_device) {
    control_.emplace(ring_, *setup.control_device, control_shape(),
                     [this](const BlockRequest& request) { on_control(request); });
  }
  check(listen(listener_.get(), 8), setup.status_socket);
  await_status_client();
}

void Server::run() {
  while (!data_.gone()) {
    ring_.wait(next_deadline(), [this](uint64_t token, int result) {
      if (token == kStatusToken) {
        complete_due_requests();
        answer_status_client(OwnedFd(result));
        await_status_client();
      } else {
        (token >> 32U == setup_.data_device ? data_ : *control_).on_completion(token, result);
      }
    });
    complete_due_requests();
  }
}

// Data moves at once, and the model decides when the host hears of it.
void Server::on_data(const BlockRequest& request) {
  flash::Command command{request.tag, flash::Operation::kFlush, request.offset, request.size,
                         request.fua};
  const Instant arrival = Clock::now();
  bool ok = request.offset + request.size <= store_.size();
  if (ok && request.kind == BlockRequest::kRead) {
    command.operation = flash::Operation::kRead;
    ok = data_.deliver(request, store_.range(request.offset, request.size));
  } else if (ok && request.kind == BlockRequest::kWrite) {
    command.operation = flash::Operation::kWrite;
    ok = data_.fetch(request, store_.range(request.offset, request.size));
  }
  if (!ok) return data_.complete(request, false);
  requests_[request.tag] = request;
  drive_.submit(arrival, command);
}

void Server::reply(const BlockRequest& request, const hint::Block& block) {
  control_->complete(request, control_->deliver(request, block));
}

// One field at a time and of any magnitude, so that many a garbled status still looks possible.
hint::Block Server::status_block() {
  hint::Block block = encode(drive_.status());
  if (!setup_.garble_status) return block;
  const size_t field = 8 * (noise_() % 8);
  const uint64_t dropped_bits = noise_() % 64;
  hint::wire::put(block, field, 8, noise_() >> dropped_bits);
  return block;
}

void Server::on_control(const BlockRequest& request) {
  const bool single = request.size == kControlBlock;
  const uint64_t block = request.offset.u64() / hint::kBlockSize;
  if (request.kind != BlockRequest::kRead) {
    hint::Block data{};
    const bool fetched = single && block == hint::kTagBlock && control_->fetch(request, data);
    const auto tag = fetched ? hint::decode_tag(data) : std::nullopt;
    if (tag) drive_.receive(Clock::now(), *tag);
    control_->complete(request, tag.has_value());
  } else if (single && block == hint::kSignatureBlock) {
    reply(request, encode(hint::Signature{setup_.control_nguid, kDataNsid, ++signature_reads_}));
  } else if (single && block == hint::kStatusBlock) {
    drive_.advance(Clock::now(), completed_);
    reply(request, status_block());
  } else if (single && (block == hint::kAwaitCongestedBlock || block == hint::kAwaitClearBlock)) {
    upcalls_.push_back(
        {request, block == hint::kAwaitCongestedBlock, Clock::now() + hint::kLongestUpcall});
  } else {
    const std::vector<std::byte> zeros(request.size.u64());
    control_->complete(request, control_->deliver(request, zeros));
  }
}

void Server::complete_due_requests() {
  const Instant now = Clock::now();
  drive_.advance(now, completed_);
  for (const auto& completion : completed_) data_.complete(requests_[completion.id], true);
  completed_.clear();

  std::erase_if(upcalls_, [&](const Upcall& upcall) {
    const hint::Status status = drive_.status();
    if (status.congested != upcall.until_congested && now < upcall.deadline) return false;
    reply(upcall.request, status_block());
    return true;
  });
}

std::optional<Instant> Server::next_deadline() const {
  const auto event = drive_.next_event();
  if (upcalls_.empty()) return event;
  return std::min(event.value_or(Instant::max()), upcalls_.front().deadline);
}

void Server::await_status_client() {
  io_uring_sqe& entry = ring_.prepare();
  io_uring_prep_accept(&entry, listener_.get(), nullptr, nullptr, SOCK_CLOEXEC);
  entry.user_data = kStatusToken;
}

void Server::answer_status_client(const OwnedFd& client) const {
  const hint::Status status = drive_.status();
  const flash::Counters& counters = drive_.counters();
  const flash::PageUsage& pages = drive_.page_usage();
  const nlohmann::json state{{"buffer_bytes", status.capacity.count},
                             {"fill_bytes", status.fill.count},
                             {"predicted_fill_bytes", status.predicted_fill.count},
                             {"drain_rate", status.drain_rate.u64()},
                             {"slc_room_bytes", status.slc_room.count},
                             {"eviction", hint::kEvictionNames(status.eviction)},
                             {"congested", status.congested},
                             {"tags_received", status.tags_received},
                             {"watermark_crossings", counters.watermark_crossings},
                             {"bytes_read", counters.read.count},
                             {"bytes_written", counters.written.count},
                             {"bytes_programmed", counters.programmed.count},
                             {"flushes", counters.flushes},
                             {"lsb_programs", pages.programmed[flash::kLsb]},
                             {"csb_programs", pages.programmed[flash::kCsb]},
                             {"msb_programs", pages.programmed[flash::kMsb]},
                             {"page_utilisation", pages.utilisation()}};
  const std::string text = state.dump();
  // A client that has left or does not read is its own problem.
  send(client.get(), text.data(), text.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

}  // namespace fastdrain::emu
