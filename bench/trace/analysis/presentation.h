// Results for people: the same tables in a terminal and on a page, where charts join them.
#pragma once

#include "bench/report/page.h"

namespace fastdrain::trace {

class Presentation {
 public:
  explicit Presentation(const std::string& title) : page_(title) {}

  void add_analysis(const nlohmann::json& result);
  void add_caches(const nlohmann::json& result);
  // What was left out, and what cannot be given.
  void add_caveats(const nlohmann::json& result);

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] std::string html() const { return page_.html(); }

 private:
  void heading(const std::string& text);
  void line(const std::string& text);
  void table(const bench::Table& table);

  void add_totals(const nlohmann::json& result);
  void add_sizes(const nlohmann::json& result);
  void add_load(const nlohmann::json& result);
  void add_locality(const nlohmann::json& locality);
  void add_reuse(const nlohmann::json& result);
  void add_files(const std::string& title, const nlohmann::json& files);
  void add_touched(const nlohmann::json& result);

  std::string text_;
  bench::Page page_;
};

}  // namespace fastdrain::trace
