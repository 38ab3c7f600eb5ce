// The flash translation layer. It has no clock: it says what a die must do next, and what that
// costs.
//
// Each die looks after its own blocks. It has three write points: for the host in SLC, for the host
// in the main region, and for copies. It empties one victim at a time, a program unit in each step,
// and takes as many steps between the host's programs as keep it level.
//
// No die runs out of blocks. The host never gets its last free one, and a victim needs at most one
// before it is free itself. A die that holds well over its share of the data takes no more, and
// there is always one that holds less.
#pragma once

#include <functional>

#include "nvme-emu/flash/block_pool.h"
#include "nvme-emu/flash/slc_policy.h"
#include "nvme-emu/flash/write_point.h"

namespace fastdrain::flash {

// How a drive begins.
struct Start {
  double fill = 0;  // this share of the addresses, from the first, holds data
  double age = 0;   // which has been overwritten at random so many times
  uint64_t seed = 1;
  const QTable* q_table = nullptr;
};

// What a drive keeps through a restart, apart from its data.
struct History {
  std::vector<uint32_t> erases{};  // by block; none for a new drive
  Learning learning{};

  bool operator==(const History&) const = default;
};

struct PageUsage {
  std::array<int64_t, 4> programmed{};  // for the host in the main region, by PageType
  int64_t skipped = 0;                  // passed over by the write point, lost until an erase
  int64_t open = 0;                     // pages that wait above a programmed LSB page

  // The share of pages that hold data, on the word lines touched so far.
  [[nodiscard]] double utilisation() const;
};

struct FlashState {
  Bytes data;        // that is valid and in flash
  Bytes programmed;  // with copies and padding
  Bytes slc_size;    // to which the cache may grow now, or which it has yet to shrink from
  Bytes slc_used;    // programmed and not yet folded
  Bytes threshold;
  int64_t free_blocks = 0;
};

struct Wear {
  int64_t erases = 0;
  uint32_t least = UINT32_MAX;
  uint32_t most = 0;
  double mean = 0;
};

// One stretch for which a die is busy.
struct Work {
  Task task;
  Duration sensing{};
  Duration erasing{};
  Duration programming{};
  Bytes transferred{};
  Slot slot = 0;                               // of a host's program: the first
  std::optional<BlockId> erased{};             // before the program
  std::span<const AddressMap::Copy> copies{};  // until the next call
};

// What the host has for a die.
enum class Demand { kHot, kCold, kNone, kIdle };

class Ftl {
 public:
  struct Source {
    int die;
    Duration sensing;
    uint64_t unit;  // the same for pages that are read together
  };

  Ftl(const DriveSpec& spec, const Start& start);
  Ftl(const Ftl&) = delete;
  Ftl& operator=(const Ftl&) = delete;

  // A write arrives. Returns kHot or kCold.
  Demand classify(Page first, uint32_t count, Bytes size);
  void buffer(Page page, Ticket ticket) {
    activity_.slc_overwrites += map_.buffer(page, ticket) ? 1 : 0;
  }
  void trim(Page first, Page end);
  void lose(Page page) {
    if (map_.locate(page).kind == AddressMap::Location::kBuffer) map_.trim(page, page + 1);
  }
  // Empty if the page is in the buffer.
  [[nodiscard]] std::optional<Source> source(Page page) const;

  // For a die that is doing nothing: a step of folding or collection, if that should come first.
  std::optional<Work> reclaim(int die, Demand demand);
  // If reclaim() has nothing. False leaves the data to another die.
  [[nodiscard]] bool accepts(int die, Demand demand) const;
  // Then settle() for each page, and end_program(), before anything else on that die.
  Work begin_program(int die, Demand demand, bool foreground);
  void settle(Page page, Ticket ticket, Slot slot) { map_.settle(page, ticket, slot); }
  void end_program(int die);

  // Writes pages straight to the main region. It counts as wear, but not as activity.
  void preload(const std::function<std::optional<Page>()>& next_page);
  // After any preload(), whose wear it replaces: a real drive would have had that data in place.
  void recall(const History& history);
  [[nodiscard]] History history() const;

  // How much more can be written at the speed of SLC or LSB pages.
  [[nodiscard]] Bytes fast_room() const;
  [[nodiscard]] FlashState state() const;
  [[nodiscard]] Wear wear() const;
  [[nodiscard]] PageUsage usage() const;
  [[nodiscard]] const Activity& activity() const { return activity_; }
  [[nodiscard]] const AddressMap& map() const { return map_; }
  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  [[nodiscard]] const SlcPolicy& policy() const { return *policy_; }

 private:
  struct Victim {
    BlockId block;
    Task task;
    double pace;  // program units to copy for each of the host's
    uint32_t next = 0;
  };
  struct Die {
    int index;
    BlockPool pool;
    WritePoint host;
    WritePoint slc;
    WritePoint copies;
    std::deque<BlockId> full_slc{};  // the oldest first
    int64_t slc_blocks = 0;          // with the open one, and the victim
    int64_t slc_wanted = 0;
    int64_t slc_allowed = 0;  // as much of that as the data leaves room for
    int64_t slc_at_last_opening = 0;
    std::optional<Victim> victim{};
    double owed = 0;  // steps
    WritePoint::Unit copy_unit{};
    uint32_t copy_unit_left = 0;  // copies gather in the controller until they fill a unit
  };

  // ftl.cpp
  void stagger(Die& die);
  void apply_policy();
  void fit_slc(Die& die) const;
  [[nodiscard]] static int64_t slc_limit(const Die& die);
  [[nodiscard]] bool slc_has_room(const Die& die) const;
  [[nodiscard]] bool goes_to_slc(const Die& die, Demand demand) const;
  [[nodiscard]] bool has_room(const Die& die, Demand demand) const;
  [[nodiscard]] bool has_its_share(const Die& die) const;
  [[nodiscard]] Bytes lsb_only_room() const;
  WritePoint::Unit take_unit(Die& die, WritePoint& point, bool hurry, Work& work);
  [[nodiscard]] Slot slot_of(const WritePoint::Unit& unit) const;
  void close_finished(Die& die, WritePoint& point);
  void count(const Work& work);
  [[nodiscard]] SlcView view() const;

  // reclaim.cpp
  bool choose_victim(Die& die, Demand demand);
  bool choose_when_idle(Die& die);
  bool collect(Die& die, uint32_t most_valid);
  bool fold(Die& die);
  Work step(Die& die);
  void gather(Victim& victim, uint32_t most, Work& work);
  void copy_within_slc(Die& die, Work& work);
  void copy_to_main(Die& die, Work& work);
  [[nodiscard]] Duration sensing_time(Slot slot) const;

  DriveSpec spec_;
  Geometry geometry_;
  AddressMap map_;
  std::unique_ptr<SlcPolicy> policy_;
  Learning recalled_;  // with the parts of policies that are not in use
  std::vector<Die> dies_;
  int64_t most_per_die_;  // pages
  SlcSetting setting_;
  int64_t next_step_;
  Activity activity_;
  PageUsage usage_;
  int64_t units_programmed_ = 0;
  int64_t unfinished_ = 0;  // word lines with an unused upper page: the LSB-only region
  std::vector<AddressMap::Copy> copies_;
};

}  // namespace fastdrain::flash
