// One HTML file with everything inside it, so that it works offline and can be mailed.
//
// All content goes in as data, and the page's script sets it as text. So no name that a user chose
// can become markup.
#pragma once

#include <map>
#include <nlohmann/json.hpp>

#include "bench/report/table.h"

namespace fastdrain::bench {

struct Axis {
  std::string label{};
  bool logarithmic = false;
  std::map<double, std::string> ticks{};  // by default round numbers
};

// Series of the same name have the same colour throughout a page.
struct Series {
  std::string name;
  std::vector<std::array<double, 2>> points{};
  std::string note{};             // beside a bar
  std::vector<bool> estimated{};  // by point, if any is: these get a dashed line and no mark
};

struct Chart {
  enum Kind {
    kLines,
    kPoints,
    kBars,         // one for each series, as long as the x of its only point
    kStrip,        // low and wide, and in steps: several stack up to a timeline
    kStackedBars,  // one for each tick of y, to which each series adds the x of its point there
  };
  Kind kind;
  std::string title;
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
};

struct Treemap {
  struct Tile {
    std::string name;
    double area;
    int colour;
  };
  std::string title;
  std::vector<Tile> tiles{};
};

// A part of a page shows only while these selectors have these values.
using Selection = std::map<std::string, std::string>;

class Page {
 public:
  explicit Page(std::string title) : title_(std::move(title)) {}

  void heading(const std::string& text);
  void text(const std::string& text, const Selection& when = {});
  void selector(const std::string& label, const std::vector<std::string>& options,
                const std::string& initial);
  void add(const Table& table, const Selection& when = {});
  void add(const Chart& chart, const Selection& when = {});
  void add(const Treemap& treemap);

  // Opened as FILE#chart, it shows its first chart alone, for a screenshot.
  [[nodiscard]] std::string html() const;

 private:
  std::string title_;
  nlohmann::json parts_ = nlohmann::json::array();
};

}  // namespace fastdrain::bench
