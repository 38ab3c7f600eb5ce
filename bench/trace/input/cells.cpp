#include "bench/trace/input/cells.h"

#include "bench/report/table.h"

namespace fastdrain::trace {
namespace {

__extension__ using Wide = __int128;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_blank(char c) { return c == ' ' || c == '\t'; }

// The length of a mark between groups of digits at the start of `text`, or 0.
size_t group_mark(std::string_view text, char decimal) {
  for (const std::string_view mark : {".", ",", " ", "'", "\u00a0", "\u202f", "\u2019"}) {
    if (text.starts_with(mark) && mark[0] != decimal) return mark.size();
  }
  return 0;
}

// Returns how many it took. It stops short of an overflow, which leaves the text unread.
size_t take_digits(std::string_view& text, Wide& value) {
  constexpr Wide kMost = Wide{1} << 100U;
  size_t count = 0;
  for (; count < text.size() && is_digit(text[count]) && value < kMost; ++count)
    value = value * 10 + (text[count] - '0');
  text.remove_prefix(count);
  return count;
}

std::optional<int> take_field(std::string_view& text, std::string_view followed_by) {
  Wide value = 0;
  const size_t digits = take_digits(text, value);
  if (digits == 0 || digits > 4) return std::nullopt;
  if (followed_by.empty()) return static_cast<int>(value);
  if (text.empty() || followed_by.find(text[0]) == text.npos) return std::nullopt;
  text.remove_prefix(1);
  return static_cast<int>(value);
}

std::optional<Duration> take_date(std::string_view& text) {
  const auto year = take_field(text, "-/");
  const auto month = take_field(text, "-/");
  const auto day = take_field(text, "");
  if (!year || !month || !day || *year < 1970 || *year > 2100) return std::nullopt;
  const auto date = std::chrono::year(*year) / *month / *day;
  if (*month > 12 || *day > 31 || !date.ok()) return std::nullopt;
  if (text.starts_with('T') || text.starts_with(' ')) text.remove_prefix(1);
  return std::chrono::sys_days(date).time_since_epoch();
}

// What Windows' locales write for the two halves of the day, before the time or after it.
std::optional<Duration> half_of_day(std::string_view text) {
  std::string word = lower(text);
  for (const std::string_view mark : {".", " ", "\u00a0", "\u202f", "\u200e", "\u200f"}) {
    for (size_t at = 0; (at = word.find(mark)) != word.npos;) word.erase(at, mark.size());
  }
  constexpr std::array kMorning{"am",  "오전", "午前", "上午", "πμ",     "ص",      "sa",
                                "dop", "de",   "vorm", "ÖÖ",   "pg",     "पूर्वाह्न", "vm",
                                "fm",  "ap",   "pd",   "قظ",   "ก่อนเที่ยง"};
  constexpr std::array kAfternoon{"pm",  "오후", "午後",  "下午", "μμ",     "م",      "ch",
                                  "odp", "du",   "nachm", "Ös",   "ptg",    "अपराह्न", "nm",
                                  "em",  "ip",   "md",    "بظ",   "หลังเที่ยง"};
  if (std::ranges::count(kMorning, word) > 0) return 0h;
  return std::ranges::count(kAfternoon, word) > 0 ? std::optional<Duration>(12h) : std::nullopt;
}

std::optional<Duration> time_of_day(std::string_view text) {
  const std::string_view prefix = text.substr(0, text.find_first_of("0123456789"));
  text.remove_prefix(prefix.size());
  // Some locales put points between the fields.
  const bool points =
      text.find(':') == text.npos && std::ranges::count(text.substr(0, 6), '.') == 2;
  const auto hour = take_field(text, points ? "." : ":");
  const auto minute = take_field(text, points ? "." : text.find(':') < 3 ? ":" : "");
  const size_t length = std::min(text.find_first_not_of("0123456789.,"), text.size());
  const auto second = length == 0 ? 0s : to_seconds_with_either_mark(text.substr(0, length));
  if (!hour || !minute || !second || *minute > 59 || *second > 61s) return std::nullopt;
  const Duration time = 1h * *hour + 1min * *minute + *second;

  const std::string suffix = lower(strip(text.substr(length)));
  if (const auto half = half_of_day(std::string(prefix) + suffix)) return time % 12h + *half;
  if (!prefix.empty()) return std::nullopt;
  if (suffix.empty() || suffix == "z" || suffix == "utc") return time;
  std::string zone = suffix.substr(1);
  std::erase(zone, ':');
  const auto digits = zone.size() == 4 ? to_number(zone, {}, '.', true) : std::nullopt;
  if (!digits || (suffix[0] != '+' && suffix[0] != '-')) return std::nullopt;
  return time + (1h * (*digits / 100) + 1min * (*digits % 100)) * (suffix[0] == '+' ? -1 : 1);
}

}  // namespace

std::string_view strip(std::string_view text) {
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
    if (text.starts_with("\u00a0")) text.remove_prefix(2);
    if (text.ends_with("\u00a0")) text.remove_suffix(2);
  }
  return text;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::string cited(std::string_view text) {
  constexpr size_t kMost = 60;
  return "'" + bench::terminal_safe(text.substr(0, kMost)) + (text.size() > kMost ? "...'" : "'");
}

bool Cells::split(std::string_view line, char separator) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(line.size());  // so that views of it stay valid
  const bool runs = separator == ' ';
  const auto separates = [=](char c) { return runs ? is_blank(c) : c == separator; };
  for (size_t at = 0; at <= line.size(); ++at) {
    while (at < line.size() && (line[at] == ' ' || (runs && line[at] == '\t'))) ++at;
    if (runs && at == line.size()) break;
    const size_t begin = at;
    const size_t unquoted_begin = unquoted_.size();
    const bool quoted = at < line.size() && line[at] == '"';
    for (bool open = quoted; open;) {
      const size_t close = line.find('"', at + 1);
      if (close == line.npos) return false;
      unquoted_ += line.substr(at + 1, close - at - 1);
      at = close + 1;
      open = at < line.size() && line[at] == '"';
      if (open) unquoted_ += '"';
    }
    const size_t rest = at;
    while (at < line.size() && !separates(line[at])) ++at;
    if (quoted) unquoted_ += line.substr(rest, at - rest);
    cells_.push_back(strip(quoted ? std::string_view(unquoted_).substr(unquoted_begin)
                                  : line.substr(begin, at - begin)));
  }
  return true;
}

std::optional<int64_t> to_number(std::string_view text, Unit unit, char decimal, bool exact) {
  Wide value = 0;
  int places = 0;
  if (text.starts_with("0x") || text.starts_with("0X")) {
    uint64_t hex = 0;
    const auto [end, error] = std::from_chars(text.begin() + 2, text.end(), hex, 16);
    if (error != std::errc() || end != text.end()) return std::nullopt;
    value = hex;
  } else {
    const size_t leading = take_digits(text, value);
    while (const size_t mark = text.empty() ? 0 : group_mark(text, decimal)) {
      text.remove_prefix(mark);
      if (leading > 3 || value == 0 || take_digits(text, value) != 3) return std::nullopt;
    }
    if (text.starts_with(decimal)) {
      text.remove_prefix(1);
      places = static_cast<int>(take_digits(text, value));
    }
    if (leading + places == 0) return std::nullopt;
    if (text.size() > 2 && (text[0] == 'e' || text[0] == 'E') &&
        (text[1] == '-' || text[1] == '+')) {
      const int sign = text[1] == '-' ? 1 : -1;
      text.remove_prefix(2);
      places += sign * take_field(text, "").value_or(INT16_MAX);
    }
    // Fewer places than the exponent means that a spreadsheet has dropped digits.
    if (!text.empty() || places < 0 || places > 36) return std::nullopt;
  }
  Wide divisor = 1;
  while (places-- > 0) divisor *= 10;
  if (unit.epoch > 0 && value / divisor >= unit.epoch) value -= unit.epoch * divisor;
  if (__builtin_mul_overflow(value, Wide{unit.scale}, &value)) return std::nullopt;
  if (divisor > 1) {
    if (exact && value % divisor != 0) return std::nullopt;
    value = (value / (divisor / 10) + 5) / 10;
  }
  return value < Wide{1} << 62U ? std::optional(static_cast<int64_t>(value)) : std::nullopt;
}

int64_t count_in(std::string_view text, std::string_view what) {
  if (const auto count = to_number(text, {}, '.', true)) return *count;
  throw BadRow(fmt::format("the {} {} is not a whole number in range", what, cited(text)));
}

std::optional<char> decimal_mark_in(std::string_view text, bool whole_number) {
  const bool point = to_number(text, {}, '.', whole_number).has_value();
  const bool comma = to_number(text, {}, ',', whole_number).has_value();
  return point == comma ? std::nullopt : std::optional(point ? '.' : ',');
}

std::optional<Duration> to_seconds_with_either_mark(std::string_view text) {
  const char decimal = text.find(',') != text.npos ? ',' : '.';
  const auto count = to_number(text, {Duration(1s).count()}, decimal, false);
  return count ? std::optional(Duration(*count)) : std::nullopt;
}

std::optional<Duration> ClockReader::read(std::string_view text) {
  if (text.find_first_of("-/") == 4) {
    const auto date = take_date(text);
    const auto time = text.empty() ? 0s : time_of_day(text);
    return date && time ? std::optional(*date + *time) : std::nullopt;
  }
  auto time = time_of_day(text);
  if (!time) return std::nullopt;
  // On the day that brings it nearest to the row before.
  *time +=
      24h *
      (latest_ < 0s ? 1 : std::chrono::floor<std::chrono::days>(latest_ - *time + 12h).count());
  latest_ = std::max(*time, Duration(0));
  return latest_;
}

}  // namespace fastdrain::trace
