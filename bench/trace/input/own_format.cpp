#include "bench/trace/input/own_format.h"

#include "bench/report/table.h"

namespace fastdrain::trace {
namespace {

constexpr int64_t kVersion = 1;
constexpr std::string_view kVersionKey = "# fastdrain-trace version ";
constexpr std::string_view kLevelKey = "# default level ";
constexpr std::string_view kLostKey = "# lost events ";

// A spreadsheet pads a comment with empty cells.
std::optional<std::string_view> value_after(std::string_view line, std::string_view key) {
  if (!line.starts_with(key)) return std::nullopt;
  line.remove_prefix(key.size());
  return line.substr(0, line.find_first_of(" ,;\t"));
}

std::string unless_unknown(int64_t value) { return value < 0 ? "" : std::to_string(value); }

// Neither a terminal nor a spreadsheet may obey it, and names that differ must stay different.
std::string as_cell(std::string_view name) {
  std::string text;
  while (!name.empty()) {
    const auto [bytes, is_control] = bench::first_character(name);
    if (is_control || (text.empty() && bytes.find_first_of("=+-@") == 0)) {
      for (const char c : bytes) text += fmt::format("\\x{:02x}", static_cast<uint8_t>(c));
    } else {
      text += bytes == "\"" ? "\"\"" : bytes;
    }
    name.remove_prefix(bytes.size());
  }
  return text;
}

}  // namespace

std::string own_header(Level usual, bool labelled) {
  return fmt::format("{}{}\n{}{}\ntime_ns,level,op,target,offset,size,latency_ns,file_size{}\n",
                     kVersionKey, kVersion, kLevelKey, kLevelNames(usual),
                     labelled ? ",file,user" : "");
}

std::string own_row(const Request& request, Level level, const Target& target, bool timed) {
  return fmt::format("{},{},{},\"{}\",{},{},{},{}\n",
                     unless_unknown(timed ? request.time.count() : -1), kLevelNames(level),
                     kOpNames(request.op), as_cell(target.name),
                     unless_unknown(request.offset.count), request.size.count,
                     unless_unknown(request.latency.count()), unless_unknown(target.size.count));
}

std::string with_label(std::string row, const Label& label, const Catalog& catalog) {
  row.pop_back();
  return fmt::format("{},\"{}\",\"{}\"\n", row,
                     label.file ? as_cell(catalog.targets[*label.file].name) : "",
                     as_cell(label.user));
}

std::string own_trailer(int64_t lost_events) {
  return fmt::format("{}{}\n", kLostKey, lost_events);
}

void refuse_newer_version(const Lines& lines) {
  for (const std::string_view line : lines.head()) {
    const auto version = value_after(line, kVersionKey);
    if (version && to_number(*version, {}, '.', true) > kVersion)
      throw std::runtime_error(lines.name() + " is from a newer FastDrain; upgrade");
  }
}

Level level_to_read(const TextInput& input) {
  Level usual = Level::kBlock;
  for (const std::string_view line : input.lines.head()) {
    usual = kLevelNames.parse(value_after(line, kLevelKey).value_or("")).value_or(usual);
  }
  return input.options.level.value_or(usual);
}

Level level_in(std::string_view cell) {
  if (const auto level = kLevelNames.parse(lower(cell))) return *level;
  throw BadRow(cited(cell) + " is not block or file");
}

int64_t lost_events_in(std::string_view comment) {
  const auto count = value_after(comment, kLostKey);
  return count ? std::min<int64_t>(count_in(*count, "count"), INT32_MAX) : 0;
}

}  // namespace fastdrain::trace
