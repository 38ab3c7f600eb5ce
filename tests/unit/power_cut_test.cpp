#include <map>

#include "nvme-emu/flash/drive.h"
#include "nvme-emu/server/undo_log.h"
#include "tests/unit/property.h"
#include "tests/unit/small_drive.h"

namespace fastdrain::flash {
namespace {

// A drive that keeps its data as the live one does. Beside that it copies each page as each write
// leaves it, and so knows what is durable without an undo log.
class LiveDrive {
 public:
  static constexpr Page kPages = 16;
  static constexpr Bytes kSector{512};
  using Sectors = std::array<uint64_t, 8>;  // the last write to each

  explicit LiveDrive(const DriveSpec& spec) : drive(spec, {.fill = 1}) {
    drive.on_accepted = [this](const Command& part, Ticket ticket) { accept(part, ticket); };
    drive.on_durable = [this](Page page, Ticket ticket) {
      undo_.settle(page, ticket);
      if (ticket < first_ticket_after_[page]) return;
      durable[page] = versions_.at(ticket);
      first_ticket_after_[page] = ticket;
    };
  }

  [[nodiscard]] Sectors read(Page page) const {
    Sectors sectors{};
    for (size_t i = 0; i < sectors.size(); ++i) sectors[i] = words_[(page * 8 + i) * kWords];
    return sectors;
  }

  Bytes cut(Instant now) {
    drive.cut_power(now);
    return undo_.roll_back();
  }

  Drive drive;
  std::array<Sectors, kPages> durable{};

 private:
  static constexpr size_t kWords = kSector.count / sizeof(uint64_t);

  void accept(const Command& part, Ticket ticket) {
    if (part.operation == Operation::kTrim) {
      const auto [first, end] = pages_covered(part.offset, part.size);
      undo_.forget(first, end);
      for (Page page = first; page < end; ++page) {
        std::fill_n(&words_[page * 8 * kWords], 8 * kWords, 0);
        durable[page] = {};
        first_ticket_after_[page] = versions_.size();
      }
      return;
    }
    const auto [first, end] = pages_touched(part.offset, part.size);
    for (Page page = first; page < end; ++page) undo_.remember(page, ticket + page - first);
    std::fill_n(&words_[part.offset.count / sizeof(uint64_t)], part.size.count / sizeof(uint64_t),
                part.id);
    for (Page page = first; page < end; ++page) versions_[ticket + page - first] = read(page);
  }

  std::vector<uint64_t> words_ = std::vector<uint64_t>(kPages * 8 * kWords);
  emu::UndoLog undo_{std::as_writable_bytes(std::span(words_))};
  std::map<Ticket, Sectors> versions_;
  std::array<Ticket, kPages> first_ticket_after_{};
};

TEST(PowerCut, LosesExactlyWhatIsNotInFlash) {
  Bytes lost;
  expect_property([&](uint64_t seed) {
    std::mt19937_64 random(seed);
    DriveSpec spec = random_small_drive(random);
    RC_PRE(spec.capacity >= kPage * LiveDrive::kPages);
    LiveDrive live(spec);
    Instant now;
    std::vector<Completion> completed;
    for (uint64_t id = 1; id < 300; ++id) {
      constexpr std::array kMix{Operation::kWrite, Operation::kWrite, Operation::kWrite,
                                Operation::kRead,  Operation::kFlush, Operation::kTrim};
      live.drive.submit(now,
                        {id, kMix[random() % kMix.size()], LiveDrive::kSector * (random() % 96),
                         LiveDrive::kSector * (1 + random() % 32), random() % 6 == 0});
      live.drive.advance(now += 1us * (random() % 3000), completed);
      if (random() % 20 != 0) continue;
      lost += live.cut(now);
      for (Page page = 0; page < LiveDrive::kPages; ++page)
        RC_ASSERT(live.read(page) == live.durable[page]);
      RC_ASSERT(live.drive.status().fill.count == 0);
    }
  });
  EXPECT_GT(lost, 1_MiB);
}

TEST(PowerCut, SparesWhatAFlushOrFuaHasAcknowledged) {
  LiveDrive live(small_drive(1, 8, 50, 10));
  Instant now;
  const auto run = [&](const Command& command) {
    std::vector<Completion> completed;
    live.drive.submit(now, command);
    while (completed.empty()) live.drive.advance(now = live.drive.next_event().value(), completed);
  };
  run({1, Operation::kWrite, {}, 8_KiB});
  run({2, Operation::kFlush});
  run({3, Operation::kWrite, 4_KiB, 8_KiB});
  run({4, Operation::kWrite, 12_KiB, 4_KiB, true});
  EXPECT_EQ(live.cut(now), 8_KiB);
  for (const auto& [page, write] : {std::pair{0, 1}, {1, 1}, {2, 0}, {3, 4}})
    EXPECT_EQ(live.read(page)[0], write);
}

}  // namespace
}  // namespace fastdrain::flash
