#include "nvme-emu/server/server.h"

#include <poll.h>
#include <sys/socket.h>

#include "nvme-emu/state/drive_json.h"
#include "nvme-emu/state/history_file.h"
#include "nvme-emu/state/status_socket.h"

namespace fastdrain::emu {
namespace {

using target::BlockRequest;

// Deeper than the NVMe queues above it, so that commands wait in the model and not before it.
constexpr uint16_t kDataDepth = 1024;
constexpr uint16_t kControlDepth = 64;
constexpr uint64_t kStatusToken = UINT64_MAX;
constexpr uint64_t kPowerOffToken = UINT64_MAX - 1;
constexpr uint64_t kPowerOnToken = UINT64_MAX - 2;
// So that no command has to wait while the model catches up on minutes of idle folding.
constexpr Duration kLongestArrears = 100ms;
constexpr uint32_t kDataNsid = 1;
constexpr Bytes kControlBlock = Bytes::of(hint::kBlockSize);

}  // namespace

target::BlockShape data_shape(const devices::Model& spec, Bytes size) {
  return {size, Bytes{512}, spec.volatile_cache, kDataDepth, true};
}

target::BlockShape control_shape() {
  return {kControlBlock * hint::kNamespaceBlocks, kControlBlock, false, kControlDepth};
}

Server::Server(const ServerSetup& setup, const Store& store)
    : setup_(setup),
      store_(store),
      drive_(devices::make_device(
          setup.spec, setup.start,
          {[this](const auto& part, flash::Ticket ticket) { move_data(part, ticket); },
           [this](flash::Page page, flash::Ticket ticket) { undo_.settle(page, ticket); }})),
      ring_(2 * kDataDepth),
      undo_(store.range({}, store.size())),
      listener_(listen_on(socket_of(setup.name))),
      power_listener_(listen_on(power_socket_of(setup.name))),
      data_(ring_, setup.data_device, data_shape(setup.spec, store.size()),
            [this](const BlockRequest& request) { on_data(request); }),
      requests_(kDataDepth) {
  if (setup.sparse) {
    sparse_.emplace(store);
    zeros_ = incoming_ = std::vector<std::byte>(target::kLargestRequest.u64());
  }
  if (setup.control_device) {
    control_.emplace(ring_, *setup.control_device, control_shape(),
                     [this](const BlockRequest& request) { on_control(request); });
  }
  if (flash::Drive* flash = drive_->flash()) adopt_image(*flash);
  await_client(listener_, kStatusToken);
  await_client(power_listener_, kPowerOffToken);
}

// What an image holds takes room in flash, like any other data.
void Server::adopt_image(flash::Drive& drive) {
  const auto extents = store_.extents();
  auto next = extents.begin();
  flash::PageRange left{};
  drive.preload([&]() -> std::optional<flash::Page> {
    for (; left.first == left.end; ++next) {
      if (next == extents.end()) return std::nullopt;
      left = flash::pages_touched(next->first, next->second - next->first);
    }
    return left.first++;
  });
  drive.recall(setup_.history);
}

void Server::run() {
  while (!data_.gone()) {
    ring_.wait(next_deadline(), [this](uint64_t token, int result) { dispatch(token, result); });
    complete_due_requests();
  }
  if (!setup_.history_path.empty())
    save_history(setup_.history_path, setup_.spec, drive_->flash()->ftl().history());
}

void Server::dispatch(uint64_t token, int result) {
  if (token == kStatusToken) {
    complete_due_requests();
    answer_status_client(OwnedFd(result));
    await_client(listener_, kStatusToken);
  } else if (token == kPowerOffToken && result >= 0) {
    cut_power(OwnedFd(result));
  } else if (token == kPowerOffToken || token == kPowerOnToken) {
    power_cutter_ = {};
    await_client(power_listener_, kPowerOffToken);
  } else {
    (token >> 32U == setup_.data_device ? data_ : *control_).on_completion(token, result);
  }
}

// The model decides when a write's data moves, and when the host hears of anything.
void Server::on_data(const BlockRequest& request) {
  using enum flash::Operation;
  constexpr std::array kOperations{kRead, kWrite, kFlush, kTrim};  // by BlockRequest::Kind
  const Instant arrival = Clock::now();
  bool ok = !power_cutter_ && request.offset + request.size <= store_.size();
  if (ok && request.kind == BlockRequest::kRead) ok = deliver_data(request);
  if (!ok) return data_.complete(request, false);
  requests_[request.tag] = {request, true};
  drive_->submit(arrival, {request.tag, kOperations.at(request.kind), request.offset, request.size,
                           request.fua});
}

// Even reading a hole would give it memory on tmpfs.
bool Server::deliver_data(const BlockRequest& request) {
  if (!sparse_) return data_.deliver(request, store_.range(request.offset, request.size));
  for (Bytes done; done < request.size;) {
    const Bytes at = request.offset + done;
    const Bytes size = sparse_->run_length(at, request.size - done);
    const bool stored = sparse_->stored(flash::pages_touched(at, size).first);
    const auto from = stored ? store_.range(at, size) : std::span(zeros_).first(size.u64());
    if (!data_.deliver(request, from, std::exchange(done, done + size))) return false;
  }
  return true;
}

void Server::store_sparsely(Bytes offset, std::span<const std::byte> data, flash::Ticket ticket) {
  for (flash::Page page = flash::pages_touched(offset, {}).first; !data.empty(); ++page, ++ticket) {
    const Bytes size =
        std::min(Bytes::of(data.size()), flash::kPage * (int64_t{page} + 1) - offset);
    const auto part = data.first(size.u64());
    if (sparse_->stored(page) || !is_all_zeros(part)) {
      sparse_->set_stored(page);
      if (setup_.spec.volatile_cache) undo_.remember(page, ticket & flash::kTicketMask);
      std::ranges::copy(part, store_.range(offset, size).begin());
    }
    data = data.subspan(size.u64());
    offset += size;
  }
}

void Server::move_data(const flash::Command& part, flash::Ticket ticket) {
  if (part.operation == flash::Operation::kTrim) {
    const auto [first, end] = flash::pages_covered(part.offset, part.size);
    undo_.forget(first, end);
    if (sparse_) sparse_->forget({first, end});
    if (first < end) store_.zero(flash::kPage * first, flash::kPage * (end - first));
    return;
  }
  auto& [request, ok] = requests_[part.id].value();
  if (sparse_) {
    const auto data = std::span(incoming_).first(part.size.u64());
    ok = ok && data_.fetch(request, data, part.offset - request.offset);
    if (ok) store_sparsely(part.offset, data, ticket);
    return;
  }
  const auto [first, end] = flash::pages_touched(part.offset, part.size);
  for (flash::Page page = first; page < end && setup_.spec.volatile_cache; ++page) {
    undo_.remember(page, (ticket + page - first) & flash::kTicketMask);
  }
  ok = ok &&
       data_.fetch(request, store_.range(part.offset, part.size), part.offset - request.offset);
}

void Server::cut_power(OwnedFd client) {
  complete_due_requests();
  drive_->cut_power(Clock::now());
  const Bytes lost = undo_.roll_back();
  for (auto& pending : requests_) {
    if (pending) data_.complete(std::exchange(pending, std::nullopt)->request, false);
  }
  for (const Upcall& upcall : std::exchange(upcalls_, {}))
    control_->complete(upcall.request, false);
  ++power_cuts_;

  power_cutter_ = std::move(client);
  send_reply(power_cutter_, nlohmann::json{{"lost_bytes", lost.count}}.dump());
  io_uring_sqe& entry = ring_.prepare();
  io_uring_prep_poll_add(&entry, power_cutter_.get(), POLLIN | POLLHUP);
  entry.user_data = kPowerOnToken;
}

void Server::reply(const BlockRequest& request, const hint::Block& block) {
  control_->complete(request, control_->deliver(request, block));
}

// One field at a time and of any magnitude, so that many a garbled status still looks possible.
hint::Block Server::status_block() {
  hint::Block block = encode(drive_->status());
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
    if (tag) drive_->receive(Clock::now(), *tag);
    control_->complete(request, tag.has_value());
  } else if (single && block == hint::kSignatureBlock) {
    reply(request, encode(hint::Signature{setup_.control_nguid, kDataNsid, ++signature_reads_}));
  } else if (single && block == hint::kStatusBlock) {
    drive_->advance(Clock::now(), completed_);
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
  drive_->advance(now, completed_);
  for (const auto& completion : completed_) {
    const auto [request, ok] = std::exchange(requests_[completion.id], std::nullopt).value();
    data_.complete(request, ok);
  }
  completed_.clear();

  std::erase_if(upcalls_, [&](const Upcall& upcall) {
    const hint::Status status = drive_->status();
    if (status.congested != upcall.until_congested && now < upcall.deadline) return false;
    reply(upcall.request, status_block());
    return true;
  });
}

std::optional<Instant> Server::next_deadline() const {
  auto event = drive_->next_event();
  const flash::Drive* flash = drive_->flash();
  if (!event && flash != nullptr && flash->has_work()) event = Clock::now() + kLongestArrears;
  if (upcalls_.empty()) return event;
  return std::min(event.value_or(Instant::max()), upcalls_.front().deadline);
}

void Server::await_client(const OwnedFd& listener, uint64_t token) {
  io_uring_sqe& entry = ring_.prepare();
  io_uring_prep_accept(&entry, listener.get(), nullptr, nullptr, SOCK_CLOEXEC);
  entry.user_data = token;
}

void Server::answer_status_client(const OwnedFd& client) const {
  const hint::Status status = drive_->status();
  const flash::Counters& counters = drive_->counters();
  nlohmann::json state{{"buffer_bytes", status.capacity.count},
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
                       {"bytes_trimmed", counters.trimmed.count},
                       {"flushes", counters.flushes},
                       {"power_cuts", power_cuts_}};
  if (const flash::Drive* flash = drive_->flash()) {
    const flash::PageUsage pages = flash->ftl().usage();
    state.update({{"lsb_programs", pages.programmed[flash::kLsb]},
                  {"csb_programs", pages.programmed[flash::kCsb]},
                  {"msb_programs", pages.programmed[flash::kMsb]}});
    state.update(flash_json(*flash));
  }
  send_reply(client, state.dump());
}

}  // namespace fastdrain::emu
