// The cells of a row, and the numbers and times in them as programs and spreadsheets spell them.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "fastdrain/units.h"

namespace fastdrain::trace {

// Gives the cause. Whoever catches it knows the file and the line.
class BadRow : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::string_view strip(std::string_view text);
std::string lower(std::string_view text);
// Shortened, and safe for a terminal.
std::string cited(std::string_view text);

class Cells {
 public:
  // A blank stands for any run of blanks and tabs. False if a quote is left open.
  bool split(std::string_view line, char separator);
  // Valid as long as the line, and until the next split().
  [[nodiscard]] const std::vector<std::string_view>& all() const { return cells_; }

 private:
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

struct Unit {
  int64_t scale = 1;  // in nanoseconds or bytes
  int64_t epoch = 0;  // taken off counts that reach it, which would overflow otherwise
};

// Not negative; hexadecimal with 0x; digits may be grouped in threes. With `exact`, no fraction may
// be left after scaling.
std::optional<int64_t> to_number(std::string_view text, Unit unit, char decimal, bool exact);
// The same for a plain count. Throws BadRow.
int64_t count_in(std::string_view text, std::string_view what);
// The decimal mark, if this text can be read in only one way.
std::optional<char> decimal_mark_in(std::string_view text, bool whole_number);

// Seconds as in 1.25 or 1,25.
std::optional<Duration> to_seconds_with_either_mark(std::string_view text);

// Reads "2026-12-21 13:05:09.25+01:00" and "1:05:09.25 PM". A time of day runs on past midnight.
class ClockReader {
 public:
  std::optional<Duration> read(std::string_view text);

 private:
  Duration latest_ = -1s;
};

}  // namespace fastdrain::trace
