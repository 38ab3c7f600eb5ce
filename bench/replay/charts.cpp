#include "bench/replay/charts.h"

namespace fastdrain::replay {
namespace {

using bench::Chart;
using bench::Series;

// One tick holds too few chunks to show a throughput.
constexpr Duration kAveraged = 50ms;

double seconds_into(std::span<const ReplayedStep> steps, Instant time) {
  return to_seconds(time - steps.front().recorded->seen.now);
}

Chart rates_chart(std::span<const ReplayedStep> steps) {
  Series written{"written"};
  Series recorded{"limit, as recorded"};
  Series replayed{"limit, as replayed"};
  Series unpaced{"unpaced speed"};
  policy::Totals lately;
  for (const ReplayedStep& step : steps) {
    const auto add = [&](Series& series, BytesPerSecond rate) {
      if (rate.value > 0)
        series.points.push_back({seconds_into(steps, step.recorded->seen.now), rate / 1_MBps});
    };
    lately = lately + step.tick;
    if (lately.span >= kAveraged) add(written, std::exchange(lately, {}).throughput());
    add(unpaced, step.unpaced);
    if (step.mode == policy::Mode::kWindow) continue;  // which has no limit worth drawing
    if (const auto& pace = step.recorded->decision.pace) add(recorded, pace->rate);
    if (step.decision.pace) add(replayed, step.decision.pace->rate);
  }
  Chart chart{Chart::kLines, "Rates", {"s"}, {"MB/s", true}, {written, unpaced, recorded}};
  if (!std::ranges::all_of(steps, &ReplayedStep::agrees)) chart.series.push_back(replayed);
  return chart;
}

Chart latencies_chart(std::span<const ReplayedStep> steps) {
  Chart chart{Chart::kPoints,
              "Mean latency in each tick",
              {"s"},
              {"ms", true},
              {{"commits, or reads"}, {"flushes"}, {"writes"}}};
  for (const ReplayedStep& step : steps) {
    auto series = chart.series.begin();
    for (const policy::Latencies& kind : {step.tick.waits, step.tick.flushes, step.tick.writes}) {
      if (kind.mean() > 0s)
        series->points.push_back(
            {seconds_into(steps, step.recorded->seen.now), to_milliseconds(kind.mean())});
      ++series;
    }
  }
  return chart;
}

Chart modes_chart(std::span<const ReplayedStep> steps) {
  Chart chart{Chart::kLines, "Mode", {"s"}, {}, {{"mode"}}};
  for (const std::string_view name : policy::kModeNames.names)
    chart.y.ticks.emplace(chart.y.ticks.size(), name);
  for (const ReplayedStep& step : steps) {
    chart.series.front().points.push_back(
        {seconds_into(steps, step.recorded->seen.now), static_cast<double>(step.mode)});
  }
  return chart;
}

}  // namespace

void add_timeline(bench::Page& page, std::span<const ReplayedStep> steps) {
  page.add(rates_chart(steps));
  page.add(modes_chart(steps));
  page.add(latencies_chart(steps));
}

}  // namespace fastdrain::replay
