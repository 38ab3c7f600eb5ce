#include <map>

#include "nvme-emu/flash/ftl.h"
#include "tests/unit/property.h"
#include "tests/unit/small_drive.h"

namespace fastdrain::flash {
namespace {

// Real cells under an FTL. It does what each Work says, and keeps a plain map beside that.
class Cells {
 public:
  Cells(const DriveSpec& spec, double fill, uint64_t seed) : ftl(spec, {fill, 0, seed}) {
    for (Page page = 0; page < ftl.geometry().pages; ++page) {
      const auto [kind, slot] = ftl.map().locate(page);
      if (kind == AddressMap::Location::kFlash) program(slot, expected_[page] = ++stamp_);
    }
  }

  void write(Page first, uint32_t count, bool foreground) {
    const Demand heat = ftl.classify(first, count, kPage * count);
    for (const Page end = first + count; first < end;) {
      const uint32_t pages = std::min(end - first, ftl.geometry().unit_pages);
      for (uint32_t i = 0; i < pages; ++i) ftl.buffer(first + i, 0);
      const int die = willing_die(heat);
      const Work work = ftl.begin_program(die, heat, foreground);
      carry_out(work);
      for (uint32_t i = 0; i < pages; ++i, ++first) {
        program(work.slot + i, expected_[first] = ++stamp_);
        ftl.settle(first, 0, work.slot + i);
      }
      ftl.end_program(die);
    }
  }

  void trim(Page first, uint32_t count) {
    ftl.trim(first, first + count);
    expected_.erase(expected_.lower_bound(first), expected_.lower_bound(first + count));
  }

  void reclaim(int die, Demand demand) {
    for (int steps = 0; const auto work = ftl.reclaim(die, demand); ++steps) {
      RC_ASSERT(steps < 100'000);
      carry_out(*work);
    }
  }

  void verify() {
    for (Page page = 0; page < ftl.geometry().pages; ++page) {
      const auto [kind, slot] = ftl.map().locate(page);
      RC_ASSERT((kind == AddressMap::Location::kFlash) == expected_.contains(page));
      if (expected_.contains(page)) RC_ASSERT(cells_.at(slot) == expected_[page]);
    }
    RC_ASSERT(ftl.state().data.count == kPage.count * std::ssize(expected_));
  }

  Ftl ftl;

 private:
  int willing_die(Demand heat) {
    for (uint32_t asked = 0; asked < ftl.geometry().dies; ++asked) {
      die_ = (die_ + 1) % ftl.geometry().dies;
      reclaim(die_, heat);
      if (ftl.accepts(die_, heat)) return die_;
    }
    RC_FAIL("no die has a free block");
  }

  void program(Slot slot, int stamp) { RC_ASSERT(cells_.emplace(slot, stamp).second); }

  void carry_out(const Work& work) {
    if (work.erased) {
      cells_.erase(cells_.lower_bound(ftl.geometry().first_slot(*work.erased)),
                   cells_.lower_bound(ftl.geometry().first_slot(*work.erased + 1)));
    }
    for (const auto& copy : work.copies) program(copy.to, cells_.at(copy.from));
  }

  std::map<Page, int> expected_;
  std::map<Slot, int> cells_;
  int stamp_ = 0;
  int die_ = 0;
};

TEST(Ftl, NoMixOfWorkLosesOrResurrectsDataOrRunsOutOfBlocks) {
  Activity all;
  expect_property([&](uint64_t seed) {
    std::mt19937_64 random(seed);
    const DriveSpec spec = random_small_drive(random);
    RC_ASSERT(!spec.impossibility());
    Cells cells(spec, std::min(static_cast<double>(random() % 9) / 4, 1.0), seed);
    const Page pages = cells.ftl.geometry().pages;
    const bool trims = random() % 2 == 0;
    for (int step = 0; step < 600; ++step) {
      const Page first = random() % (random() % 2 == 0 ? pages : 1 + pages / 8);
      const auto count = [&](Page most) { return 1 + random() % std::min(most, pages - first); };
      if (const auto kind = random() % 100; kind < 2 && trims) {
        cells.trim(first, count(pages));
      } else if (kind < 5) {
        cells.reclaim(random() % spec.dies(), kind == 4 ? Demand::kIdle : Demand::kNone);
      } else {
        cells.write(first, count(12), step / 50 % 2 == 0);
      }
      if (step % 150 == 149) cells.verify();
    }
    for (size_t task = 0; task < all.busy.size(); ++task)
      all.busy[task] += cells.ftl.activity().busy[task];
  });
  for (size_t task = 0; task < all.busy.size(); ++task)
    EXPECT_GT(all.busy[task], 0s) << kTaskNames.names[task] << " never happened";
}

TEST(Ftl, ClosedFormIsThePublishedOne) {
  // Xiang and Kurkoski give 2.36 for an over-provisioning factor of 0.3.
  EXPECT_NEAR(greedy_write_amplification(1 / 1.3), 2.36, 0.01);
}

TEST(Ftl, StartsWithItsFillInPlace) {
  const Ftl ftl(small_drive(3, 8, 50, 10), {.fill = 0.37});
  std::set<Slot> slots;
  for (Page page = 0; page < ftl.geometry().pages; ++page) {
    const auto [kind, slot] = ftl.map().locate(page);
    if (kind != AddressMap::Location::kFlash) continue;
    EXPECT_TRUE(slots.insert(slot).second);
    const auto owner =
        ftl.map().next_valid(ftl.geometry().block_of(slot), ftl.geometry().index_of(slot));
    EXPECT_EQ(owner.value().page, page);
  }
  EXPECT_NEAR(slots.size(), 0.37 * ftl.geometry().pages, 1);
}

TEST(Ftl, AnOlderWriteThatReachesFlashLaterIsGarbage) {
  Ftl ftl(small_drive(1, 8, 50, 10), {});
  ftl.buffer(7, 1);
  ftl.buffer(7, 2);
  ftl.buffer(8, 3);
  ftl.trim(8, 9);
  const Slot slot = ftl.begin_program(0, Demand::kCold, false).slot;
  ftl.settle(7, 2, slot);
  ftl.settle(7, 1, slot + 1);
  ftl.settle(8, 3, slot + 2);
  EXPECT_EQ(ftl.map().locate(7).slot, slot);
  EXPECT_EQ(ftl.state().data, kPage);
}

}  // namespace
}  // namespace fastdrain::flash
