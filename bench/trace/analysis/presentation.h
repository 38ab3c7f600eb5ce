// Results for people: the same tables in a terminal and on a page, where charts join them.
#pragma once

#include "bench/report/page.h"

namespace fastdrain::trace {

// A sentence each for the units that were assumed and the columns that were not used, if any.
std::vector<std::string> how_it_was_read(const nlohmann::json& result);
// Of a LatencyHistogram's summary.
std::string latency_sentence(const nlohmann::json& summary);

class Presentation {
 public:
  explicit Presentation(const std::string& title) : page_(title) {}

  void add_analysis(const nlohmann::json& result);
  void add_caches(const nlohmann::json& result);
  void add_comparison(const nlohmann::json& comparison);
  // What is in doubt, how the trace was read, and what was left out.
  void add_caveats(const nlohmann::json& result);

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] std::string html() const { return page_.html(); }

 private:
  static constexpr const char* kTooFewForTails =
      "A percentile needs enough requests of its size: 100 for p99, 1,000 for p99.9 and 100,000 "
      "for p99.999.";

  void heading(const std::string& text);
  void line(const std::string& text);
  void table(const bench::Table& table);

  void add_doubts(const nlohmann::json& result);
  void add_notes(const nlohmann::json& result);
  void add_unavailable(const nlohmann::json& result);
  void add_summary(const nlohmann::json& result);
  void add_totals(const nlohmann::json& result);
  void add_sizes(const nlohmann::json& result);
  void add_load(const nlohmann::json& result);
  void add_locality(const nlohmann::json& locality);
  void add_reuse(const nlohmann::json& result);
  void add_footprint_over_time(const nlohmann::json& lengths);
  void add_files(const std::string& title, const nlohmann::json& files);
  void add_touched(const nlohmann::json& result);
  void add_active_files(const nlohmann::json& active);
  void add_users(const nlohmann::json& users);
  void add_compared_figures(const nlohmann::json& traces);

  std::string text_;
  bench::Page page_;
};

}  // namespace fastdrain::trace
