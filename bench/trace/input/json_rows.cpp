#include "bench/trace/input/json_rows.h"

#include "bench/trace/input/cells.h"
#include "fastdrain/json_files.h"

namespace fastdrain::trace {
namespace {

constexpr std::string_view kJsonBlanks = " \t\r\n";

using NamedCells = std::vector<std::pair<std::string, std::string>>;

// The values of one record, with numbers as they are spelled. A nested one is named "outer.inner".
class Flattener : public nlohmann::json::json_sax_t {
 public:
  NamedCells cells;

  bool null() override { return add(""); }
  bool boolean(bool value) override { return add(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return add(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return add(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override { return add(text); }
  bool string(string_t& text) override { return add(text); }
  bool binary(binary_t& /*bytes*/) override { return false; }
  bool key(string_t& name) override {
    key_ = name.substr(0, kLongestName);
    return true;
  }
  bool start_object(size_t /*size*/) override { return enter(false); }
  bool start_array(size_t /*size*/) override { return enter(true); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }
  bool parse_error(size_t /*at*/, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    return false;
  }

 private:
  static constexpr size_t kLongestName = 200;
  struct Container {
    std::string prefix;
    bool is_array;
    bool is_skipped;  // an array within a record is one column, with no value
  };

  [[nodiscard]] std::string name() const {
    return open_.back().is_array ? fmt::format("column {}", cells.size() + 1)
                                 : (open_.back().prefix + key_).substr(0, kLongestName);
  }
  bool add(const std::string& value) {
    if (!open_.empty() && !open_.back().is_skipped) cells.emplace_back(name(), value);
    return !open_.empty();
  }
  bool enter(bool is_array) {
    if (open_.empty()) {
      open_.push_back({"", is_array, false});
    } else {
      if (is_array) add("");
      open_.push_back({name() + ".", is_array, is_array || open_.back().is_skipped});
    }
    return std::ssize(open_) <= kDeepestJson;
  }
  bool leave() {
    open_.pop_back();
    return true;
  }

  std::vector<Container> open_;
  std::string key_;
};

// Cuts the text into records, which lie within `depth` brackets.
class RecordCutter {
 public:
  RecordCutter(Lines& text, int depth, bool by_line)
      : text_(text), depth_(depth), by_line_(by_line) {}

  std::optional<std::string> next() {
    if (by_line_) return next_line();
    std::string record;
    while (!piece_.empty() || !(piece_ = text_.next_piece()).empty()) {
      const char c = piece_.front();
      piece_.remove_prefix(1);
      if (take(c, record)) return record;
    }
    // A file that is cut short ends with a damaged record, even if that is empty.
    const bool whole = record.empty() && nesting_.depth() == 0;
    nesting_ = {};
    return whole ? std::nullopt : std::optional(record);
  }

 private:
  // A damaged line then costs no more than itself.
  std::optional<std::string> next_line() {
    while (const auto line = text_.next()) {
      const std::string_view record = strip(*line);
      if (!record.empty()) return std::string(record.substr(0, record.find_last_not_of(',') + 1));
    }
    return std::nullopt;
  }

  // Whether the record is complete.
  bool take(char c, std::string& record) {
    const JsonNesting before = nesting_;
    nesting_.take(static_cast<unsigned char>(c));
    line_ += c == '\n' ? 1 : 0;
    if (nesting_.depth() > kDeepestJson)
      refuse(fmt::format("it is nested beyond the limit of {} levels", kDeepestJson));
    if (record.size() > Lines::kLongest) refuse("a record is over the limit of 1 MiB");
    if (nesting_.depth() < 0) refuse("this is not valid JSON");
    if (record.empty() && !begins_record(c, before)) return false;
    record += c;
    return nesting_.depth() <= depth_ && !nesting_.in_string() &&
           (c == '}' || c == ']' || c == ',');
  }

  bool begins_record(char c, const JsonNesting& before) {
    if (before.in_string() || c == ',' || kJsonBlanks.find(c) != kJsonBlanks.npos) return false;
    if (before.depth() == 0 && depth_ > 0 && c != '[' && c != '{') refuse("this is not valid JSON");
    if (before.depth() == depth_ - 1) in_array_ = c == '[';
    // Within an outer object, the other arrays may hold anything.
    return before.depth() == depth_ && in_array_ && (depth_ > 1 ? c == '{' : c != ']');
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw std::runtime_error(text_.place(line_) + ": " + cause + "; is this a trace?");
  }

  Lines& text_;
  int depth_;
  bool by_line_;
  std::string_view piece_;
  JsonNesting nesting_;
  bool in_array_ = true;
  int64_t line_ = 1;
};

class JsonTable {
 public:
  JsonTable(RecordCutter records, Catalog& catalog) : records_(records), catalog_(catalog) {
    // The keys of so many records, or of so many bytes, make the header.
    constexpr size_t kSampled = 500;
    std::vector<std::string> first;
    for (size_t bytes = 0; first.size() < kSampled && bytes < 4 * Lines::kLongest;) {
      const auto record = records_.next();
      if (!record) break;
      bytes += first.emplace_back(*record).size();
      for (const auto& [key, value] : cells_of(*record).value_or(NamedCells())) {
        if (columns_.size() < kMostKeys && columns_.try_emplace(key, columns_.size()).second)
          text_ += (text_.empty() ? "" : ",") + quoted_cell(key);
      }
    }
    text_ += '\n';
    for (const std::string& record : first) add_row(record);
  }

  size_t read(std::span<char> into) {
    while (text_.size() < into.size()) {
      const auto record = records_.next();
      if (!record) break;
      add_row(*record);
    }
    const size_t size = text_.copy(into.data(), into.size());
    text_.erase(0, size);
    return size;
  }

 private:
  static constexpr size_t kMostKeys = 256;

  static std::optional<NamedCells> cells_of(const std::string& record) {
    Flattener flattener;
    if (!nlohmann::json::sax_parse(record, &flattener)) return std::nullopt;
    return std::move(flattener.cells);
  }

  static std::string quoted_cell(std::string_view value) {
    std::string cell = "\"";
    for (const char c : value) cell.append(c == '"' ? 2 : 1, c == '\n' ? ' ' : c);
    return cell + '"';
  }

  void add_row(const std::string& record) {
    const auto cells = cells_of(record);
    if (!cells) {
      text_ += kDamagedRecord + cited(record) + '\n';
      return;
    }
    std::vector<std::string_view> row(columns_.size());
    for (const auto& [key, value] : *cells) {
      if (const auto column = columns_.find(key); column != columns_.end()) {
        row[column->second] = value;
      } else if (catalog_.unused_columns.size() < 2 * kMostKeys) {
        add_once(catalog_.unused_columns, key);
      }
    }
    for (size_t i = 0; i < row.size(); ++i) text_ += (i == 0 ? "" : ",") + quoted_cell(row[i]);
    text_ += '\n';
  }

  RecordCutter records_;
  Catalog& catalog_;
  std::map<std::string, size_t> columns_;
  std::string text_;
};

char next_mark(std::string_view text, size_t after) {
  const size_t at = text.find_first_not_of(kJsonBlanks, after + 1);
  return at == text.npos ? '\0' : text[at];
}

// For a text that begins with an object: is that the first record, or does it hold them?
RecordCutter cutter_of_objects(Lines& text, std::string_view start) {
  JsonNesting nesting;
  bool holds_objects = false;
  for (size_t at = 0; at < start.size(); ++at) {
    nesting.take(static_cast<unsigned char>(start[at]));
    holds_objects |= !nesting.in_string() && nesting.depth() == 2 && start[at] == '[' &&
                     next_mark(start, at) == '{';
    if (nesting.depth() > 0) continue;
    if (holds_objects && next_mark(start, at) == '\0') break;
    const size_t line_end = start.find_first_not_of(" \t,", at + 1);
    const bool ends_line =
        line_end != start.npos && (start[line_end] == '\n' || start[line_end] == '\r');
    return {text, 0, ends_line && start.find('\n') > at};
  }
  return {text, holds_objects ? 2 : 0, false};
}

}  // namespace

std::unique_ptr<Lines> open_json_rows(Lines& text, Catalog& catalog) {
  std::string_view start = text.start();
  start.remove_prefix(std::min(start.find_first_not_of(kJsonBlanks), start.size()));
  const char second = next_mark(start, 0);
  const bool array = start.starts_with('[') && (second == '{' || second == '[' || second == ']');
  if (!array && !(start.starts_with('{') && second == '"')) return nullptr;
  const auto table = std::make_shared<JsonTable>(
      array ? RecordCutter(text, 1, false) : cutter_of_objects(text, start), catalog);
  return std::make_unique<Lines>(text.name(),
                                 [table](std::span<char> into) { return table->read(into); });
}

}  // namespace fastdrain::trace
