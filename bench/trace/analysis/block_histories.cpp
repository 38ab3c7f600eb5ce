#include "bench/trace/analysis/block_histories.h"

namespace fastdrain::trace {

void BlockHistories::touch(int64_t first, int64_t last, uint8_t sectors, Reuse& reuse) {
  if (!each_) {
    touch_runs(first, last, sectors, reuse);
    if (runs_.size() > kMostRuns) change_to_array();
    return;
  }
  const auto histories = std::span(*each_).subspan(first, last - first + 1);
  for (auto run = histories.begin(); run != histories.end();) {
    const auto end = std::find_if(run, histories.end(), [&](auto other) { return other != *run; });
    std::fill(run, end, reuse.touch(*run, end - run, kBlock * (end - run), sectors));
    run = end;
  }
}

void BlockHistories::touch_runs(int64_t first, int64_t last, uint8_t sectors, Reuse& reuse) {
  // Growing from one would take four allocations to get here.
  constexpr size_t kFirstRuns = 8;
  runs_.reserve(kFirstRuns);
  auto run = std::ranges::find_if(runs_, [&](const Run& each) { return each.last >= first; });
  // Cuts the run in two, and leaves `run` at the first part.
  const auto cut_after = [&](int64_t block) {
    const Run head{run->history, run->first, static_cast<uint8_t>(block)};
    run->first = block + 1;
    run = runs_.insert(run, head);
  };
  if (run != runs_.end() && run->first < first) {
    cut_after(first - 1);
    ++run;
  }
  for (; first <= last; first = run++->last + 1) {
    if (run == runs_.end() || run->first > first) {
      const int64_t end = run == runs_.end() ? last : std::min<int64_t>(last, run->first - 1);
      run = runs_.insert(run, {0, static_cast<uint8_t>(first), static_cast<uint8_t>(end)});
    } else if (run->last > last) {
      cut_after(last);
    }
    const int64_t blocks = run->last - first + 1;
    run->history = reuse.touch(run->history, blocks, kBlock * blocks, sectors);
  }
}

void BlockHistories::change_to_array() {
  each_ = std::make_unique<std::array<Reuse::History, kBlocks>>();
  for (const auto runs = std::move(runs_); const Run& run : runs)
    std::fill_n(&(*each_)[run.first], run.last - run.first + 1, Reuse::History{run.history});
}

}  // namespace fastdrain::trace
