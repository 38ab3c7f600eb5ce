#include "bench/trace/replay.h"

#include <random>

#include "bench/trace/analysis/analysis.h"
#include "bench/trace/analysis/sizes.h"
#include "bench/trace/interruption.h"
#include "fastdrain/ring.h"

namespace fastdrain::trace {
namespace {

// Longer requests go in pieces. Contents mean nothing, so all share two buffers.
constexpr Bytes kLongestPiece = 8_MiB;

// Random, so that no drive can compress it.
Mapping random_buffer() {
  Mapping buffer(kLongestPiece.count, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                 "cannot map a buffer");
  std::generate_n(reinterpret_cast<uint64_t*>(buffer.bytes().data()),
                  kLongestPiece.count / sizeof(uint64_t), std::mt19937_64());
  return buffer;
}

class Replay {
 public:
  Replay(const ReplayOptions& options, Catalog& catalog)
      : options_(options),
        catalog_(catalog),
        target_(options.target,
                {reinterpret_cast<char*>(written_.bytes().data()), written_.bytes().size()}),
        ring_(options.depth),
        began_(Clock::now()) {}

  void issue(const Request& request, bool timed) {
    if (request.op == Op::kDiscard || (options_.target.read_only && request.op != Op::kRead)) {
      ++catalog_
            .notes[request.op == Op::kDiscard ? "Discards, which are never replayed"
                                              : "Writes and flushes that --read-only leaves out"];
      return;
    }
    if (request.moves_data() && !catalog_.targets[request.target].is_file()) {
      ++catalog_.notes["Requests to no known file, which are not replayed"];
      return;
    }
    const Instant due =
        began_ + from_seconds(std::min(to_seconds(request.time) / options_.speed, 1e9));
    while (timed && caught_signal == 0 && Clock::now() < due)
      collect(std::min(due, Clock::now() + 100ms));
    while (pieces_.size() >= options_.depth) collect();
    if (caught_signal != 0) return;
    if (timed) lag_ = std::max(lag_, Clock::now() - due);

    const auto flight = std::make_shared<Flight>(Flight{request, timed ? due : Clock::now()});
    Bytes offset = request.op == Op::kFlush ? Bytes{} : place(request);
    Bytes left = request.size;
    do {
      const Bytes length = std::min({left, kLongestPiece, target_.size() - offset});
      left -= length;
      flight->all_sent = left == Bytes{};
      send(flight, offset, length);
      offset = {(offset + length).count % target_.size().count};
    } while (left > Bytes{} && caught_signal == 0);
  }

  nlohmann::json finish() {
    while (!pieces_.empty()) collect();
    const Tally reads = sizes_.total(Op::kRead);
    const Tally writes = sizes_.total(Op::kWrite);
    return {{"reads", reads.count},
            {"writes", writes.count},
            {"flushes", flushes_},
            {"bytes_read", reads.bytes},
            {"bytes_written", writes.bytes},
            {"seconds", to_seconds(Clock::now() - began_)},
            {"latency", sizes_.latency()},
            {"greatest_lag_ms", to_milliseconds(lag_)},
            {"interrupted", caught_signal != 0}};
  }

 private:
  struct Flight {
    Request request;
    Instant due;
    int pieces = 0;
    bool all_sent = false;
  };
  struct Piece {
    std::shared_ptr<Flight> flight;
    Bytes length;
  };

  // The first target keeps its offsets. The others are shifted, each by a golden-ratio share of the
  // space, which spreads any number of them evenly.
  Bytes place(const Request& request) {
    const size_t number = numbers_.try_emplace(request.target, numbers_.size()).first->second;
    const double share = std::fmod(static_cast<double>(number) * std::numbers::phi, 1);
    const Bytes shift = 1_MiB * static_cast<int64_t>(share * (target_.size() / 1_MiB));
    const Bytes offset = std::max(request.offset, Bytes{});
    if (offset + request.size > target_.size())
      ++catalog_.notes["Requests beyond the target's end, which wrapped around"];
    if (!target_.is_direct(offset, request.size))
      ++catalog_.notes["Requests that O_DIRECT cannot take, which used the page cache"];
    const Bytes wrapped{(offset + shift).count % target_.size().count};
    // One that fits stays in one piece.
    return request.size <= target_.size() && wrapped + request.size > target_.size() ? Bytes{}
                                                                                     : wrapped;
  }

  void send(const std::shared_ptr<Flight>& flight, Bytes offset, Bytes length) {
    ++flight->pieces;
    while (pieces_.size() >= options_.depth) collect();
    const Op op = flight->request.op;
    const int fd = target_.descriptor(target_.is_direct(offset, length));
    io_uring_sqe& entry = ring_.prepare();
    if (op == Op::kFlush) io_uring_prep_fsync(&entry, fd, IORING_FSYNC_DATASYNC);
    if (op == Op::kRead)
      io_uring_prep_read(&entry, fd, read_.bytes().data(), length.count, offset.count);
    if (op == Op::kWrite)
      io_uring_prep_write(&entry, fd, written_.bytes().data(), length.count, offset.count);
    pieces_[entry.user_data = ++last_token_] = {flight, length};
    collect(Instant());
  }

  void collect(std::optional<Instant> deadline = {}) {
    ring_.wait(deadline, [this](uint64_t token, int result) {
      const Piece piece = std::move(pieces_.extract(token).mapped());
      Flight& flight = *piece.flight;
      if (result != piece.length.count) {
        check_negated(
            result < 0 ? result : -EIO,
            fmt::format("a {} on {} failed", kOpNames(flight.request.op), options_.target.path));
      }
      if (--flight.pieces > 0 || !flight.all_sent) return;
      flight.request.latency = Clock::now() - flight.due;
      if (flight.request.moves_data()) sizes_.add(flight.request);
      flushes_ += flight.request.op == Op::kFlush ? 1 : 0;
    });
  }

  const ReplayOptions& options_;
  Catalog& catalog_;
  Mapping written_ = random_buffer();
  Mapping read_ = random_buffer();
  ReplayTarget target_;
  Ring ring_;
  Instant began_;
  absl::flat_hash_map<uint32_t, size_t> numbers_;
  absl::flat_hash_map<uint64_t, Piece> pieces_;
  uint64_t last_token_ = 0;
  RequestSizes sizes_;
  int64_t flushes_ = 0;
  Duration lag_{};
};

}  // namespace

nlohmann::json replay(Reader& reader, const ReplayOptions& options) {
  auto batch = reader.next();  // so that a bad trace touches nothing
  const bool timed = !options.flat_out && reader.timed();
  Replay replay(options, reader.catalog());
  catch_interruptions();
  for (; !batch.empty() && caught_signal == 0; batch = reader.next()) {
    for (const Request& request : batch) replay.issue(request, timed);
  }
  nlohmann::json result = replay.finish();
  result["timed"] = timed;
  result.update(describe_input(reader));
  return result;
}

}  // namespace fastdrain::trace
