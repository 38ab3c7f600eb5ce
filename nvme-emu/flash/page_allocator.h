// Chooses the page type of each program: the part of an FTL that the FastDrain paper changes.
//
// It counts word lines by how far they are programmed, and keeps no address map. Free blocks never
// run out, so there is no garbage collection.
#pragma once

#include <vector>

#include "nvme-emu/flash/spec.h"

namespace fastdrain::flash {

struct PageUsage {
  std::array<int64_t, 3> programmed{};  // by PageType
  int64_t skipped = 0;                  // passed over by the write point, lost until an erase
  int64_t open = 0;                     // CSB and MSB pages that wait above a programmed LSB page
  int64_t erases = 0;

  // The share of pages that hold data, on the word lines touched so far.
  [[nodiscard]] double utilisation() const;
};

class PageAllocator {
 public:
  struct Placement {
    PageType type;
    bool needs_erase;  // it opens a fresh block
  };

  explicit PageAllocator(const DriveSpec& spec);

  Placement place(int die, bool foreground);
  [[nodiscard]] const PageUsage& usage() const { return usage_; }
  // How much more can be written at LSB speed.
  [[nodiscard]] Bytes fast_room() const;

 private:
  struct WordLines {
    int64_t awaiting_csb = 0;
    int64_t awaiting_msb = 0;
    int64_t opened = 0;
  };

  [[nodiscard]] Bytes lsb_only_room() const;
  void abandon_word_line(WordLines& die);

  DriveSpec spec_;
  std::vector<WordLines> dies_;
  PageUsage usage_;
  int64_t unfinished_ = 0;  // word lines with a CSB or MSB page unused: the LSB-only region
  Bytes slc_room_;
};

}  // namespace fastdrain::flash
