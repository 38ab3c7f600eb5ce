// Reads the rows of a table by its Layout.
#include "bench/trace/input/json_rows.h"
#include "bench/trace/input/mapping.h"
#include "bench/trace/input/own_format.h"
#include "bench/trace/input/plain_digits.h"

namespace fastdrain::trace {
namespace {

std::optional<Op> scsi_op(std::string_view cell) {
  unsigned code = 0;
  if (cell.starts_with("0x")) cell.remove_prefix(2);
  const auto [end, error] = std::from_chars(cell.begin(), cell.end(), code, 16);
  if (error != std::errc() || end != cell.end() || code > 0xff)
    throw BadRow(cited(cell) + " is not a SCSI operation code");
  return op_of_scsi_code(code);
}

// From "Offset: 741,632, Length: 24, ...". Digits are grouped as Windows' locale has it.
std::optional<Bytes> detail_value(std::string_view detail, std::string_view key) {
  const size_t at = lower(detail).find(key);
  if (at == detail.npos) return std::nullopt;
  detail = detail.substr(at + key.size());
  std::string text(strip(detail.substr(0, detail.find(", "))));
  if (text.starts_with('-')) return kUnknownBytes;  // an append
  std::erase_if(text, [](unsigned char c) {
    return c == ',' || c == '.' || c == ' ' || c == '\'' || c >= 0x80;
  });
  const auto count = to_number(text, {}, '.', true);
  return count ? std::optional(Bytes{*count}) : std::nullopt;
}

constexpr std::array kFieldOfQuantity{Field::kOffset, Field::kSize, Field::kTime, Field::kLatency};

Traits traits_of(const Layout& layout, const TextInput& input) {
  const auto is = [&](std::initializer_list<std::string_view> formats) {
    return std::ranges::count(formats, layout.format) > 0;
  };
  Traits traits{.format = is({"csv"}) && input.lines.are_records() ? "json" : layout.format,
                .level = layout.has(Field::kLevel)  ? level_to_read(input)
                         : layout.has(Field::kPath) ? Level::kFile
                                                    : Level::kBlock,
                .timed = layout.has(Field::kTime),
                .counts_from_1970 = is({"msr", "systor", "alibaba", "tencent", "thesios"})};
  for (size_t i = 0; i < kFieldOfQuantity.size(); ++i) {
    const Field field = kFieldOfQuantity.at(i);
    if (!layout.has(field)) continue;
    const Column& column = layout.columns[layout.index_of(field)];
    Basis basis = column.basis;
    if (basis == Basis::kAssumed && !input.options.format.empty() && !is({"csv"}))
      basis = Basis::kImplied;
    // fio's latencies were in microseconds before its version 3.
    const bool fixed = is({"fastdrain", "procmon"}) || column.unit.scale == kNoUnit.scale ||
                       (is({"fio-log"}) && field != Field::kLatency) ||
                       (is({"wpa"}) && basis != Basis::kStated);
    if (fixed) basis = std::min(basis, Basis::kFixed);
    traits.units.at(i) = {std::max<int64_t>(column.unit.scale, 1), basis};
  }
  // Files are read in bytes.
  if (traits.level == Level::kFile && traits[Quantity::kOffset].unit != kSector.count) {
    for (const Quantity quantity : {Quantity::kOffset, Quantity::kSize})
      traits[quantity].basis = std::min(traits[quantity].basis, Basis::kFixed);
  }
  return traits;
}

class TableSource : public TextSource<TableSource> {
 public:
  TableSource(const TextInput& input, Layout layout)
      : TextSource(input), layout_(std::move(layout)) {
    traits = traits_of(layout_, input);
    tell_of_layout();
    index_.fill(SIZE_MAX);
    for (size_t i = 0; i < layout_.columns.size(); ++i)
      index_[static_cast<size_t>(layout_.columns[i].field)] = i;
    plain_ = (layout_.codes == OpCodes::kWords || layout_.codes == OpCodes::kOneIsRead ||
              layout_.codes == OpCodes::kOneIsWrite) &&
             std::ranges::all_of(layout_.columns, [](const Column& column) {
               return column.unit.scale > 0 &&
                      (column.field <= Field::kLatency || column.field == Field::kHost ||
                       column.field == Field::kDevice);
             });
  }

  bool parse(std::string_view line, Request& request) {
    return (plain_ && parse_plain(line, request)) || parse_carefully(line, request = {});
  }

 private:
  void tell_of_layout() {
    labelled_ = layout_.has(Field::kFile) || layout_.has(Field::kUser);
    catalog_.has_labels |= labelled_;
    for (const std::string& name : layout_.unused) add_once(catalog_.unused_columns, name);
    if (!layout_.guess.empty()) {
      doubt(
          fmt::format("Its headings say too little, so columns are guessed from their values. "
                      "--columns {} confirms them, or takes others.",
                      layout_.guess));
    }
    if (!layout_.ignored_header.empty() && options_.format.empty() && options_.columns.empty()) {
      doubt(fmt::format(
          "Its headings {0} are not known, so the rows are read by their shape, as {1}. "
          "--format {1} confirms that, and --columns names the columns.",
          cited(layout_.ignored_header), layout_.format));
    }
  }

  [[nodiscard]] std::string option_for(const UnitChoice& units) const override {
    std::string option = layout_.format == "csv" ? "" : "--format " + layout_.format + " ";
    option += "--columns ";
    auto wishes = users_wishes(options_);
    for (const auto& [quantity, unit] : units) {
      const Field field = kFieldOfQuantity.at(static_cast<size_t>(quantity));
      option += fmt::format("{}={}:{},", field_name(field), layout_.index_of(field) + 1,
                            unit_name(quantity, unit, true));
      std::erase_if(wishes, [&](const Wish& wish) { return wish.field == field; });
    }
    option.pop_back();
    return option + (wishes.empty() ? "" : " (beside your other columns)");
  }

  // One pass over a row that a program wrote. It gives up on anything else.
  [[gnu::flatten]] bool parse_plain(std::string_view line, Request& request) {
    const char* at = line.data();
    const char* const end = line.end();
    const char separator = layout_.separator;
    std::array<std::string_view, 2> names;
    std::array<int64_t, 5> numbers{0, 0, kUnknownBytes.count, 0, kUnknownTime.count()};  // by Field
    for (const Column& column : layout_.columns) {
      if (at > end) return false;
      if (column.field == Field::kOp) {
        if (!take_op(at, end, request)) return false;
      } else if (column.field <= Field::kLatency) {
        if (!take_number(at, column.unit, numbers[static_cast<size_t>(column.field)])) return false;
      } else {
        const char* const begin = at;
        while (*at >= '-' && *at != separator) ++at;
        if (at == begin) return false;  // where blanks separate, two of them are no empty cell
        names[column.field == Field::kDevice ? 1 : 0] = {begin, at};
      }
      if (*at != separator && at != end) return false;
      ++at;
    }
    if (at <= end || input_.lines.number() < layout_.first_line) return false;
    const auto number = [&](Field field) { return numbers[static_cast<size_t>(field)]; };
    request.time = Duration(number(Field::kTime));
    request.offset = {number(Field::kOffset)};
    request.size = {number(Field::kSize)};
    request.latency = Duration(number(Field::kLatency));
    request.target = device(names[0], names[1]);
    return true;
  }

  [[gnu::always_inline]] bool take_op(const char*& at, const char* end, Request& request) const {
    if (layout_.codes != OpCodes::kWords) {
      if (*at != '0' && *at != '1') return false;
      const bool one = *at++ == '1';
      request.op = one == (layout_.codes == OpCodes::kOneIsRead) ? Op::kRead : Op::kWrite;
      return true;
    }
    const std::string_view rest(at, end);
    request.op = *at == 'W' || *at == 'w' ? Op::kWrite : Op::kRead;
    if (request.op == Op::kRead && *at != 'R' && *at != 'r') return false;
    at += rest.starts_with("Write") ? 5 : rest.starts_with("Read") ? 4 : 1;
    return true;
  }

  [[gnu::always_inline]] static bool take_number(const char*& at, const Unit& unit,
                                                 int64_t& number) {
    int64_t value = 0;
    if (!take_plain_digits(at, value)) return false;
    value -= value >= unit.epoch ? unit.epoch : 0;
    return !__builtin_mul_overflow(value, unit.scale, &number) && number < int64_t{1} << 62U;
  }

  [[gnu::always_inline]] uint32_t device(std::string_view host, std::string_view number) {
    const auto same = [](std::string_view a, std::string_view b) {
      return std::ranges::equal(a, b,
                                [](char x, char y) { return x == y; });  // too short for memcmp
    };
    const bool as_before = last_device_ && same(host, last_host_) && same(number, last_number_);
    return as_before ? *last_device_ : change_device(host, number);
  }

  [[gnu::noinline]] uint32_t change_device(std::string_view host, std::string_view number) {
    last_host_ = host;
    last_number_ = number;
    const std::string name =
        last_host_ + (host.empty() || number.empty() ? "" : "_") + last_number_;
    return last_device_.emplace(input_.catalog.intern(name.empty() ? "disk" : lower(name)));
  }

  [[gnu::noinline]] bool parse_carefully(std::string_view line, Request& request) {
    if (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);  // where files were joined
    if (line.find_first_not_of(" \t,;|\"\x1a") == line.npos) return false;
    if (!layout_.header.empty() && line == layout_.header) return false;
    if (input_.lines.are_records() && line.starts_with(kDamagedRecord))
      throw BadRow(
          fmt::format("this is cut short, or not a valid JSON object: {}", line.substr(1)));
    if (is_comment(line)) {
      input_.catalog.lost_events += lost_events_in(line);
      return layout_.format != "fastdrain" && leave_out("Comment lines");
    }
    if (input_.lines.number() < layout_.first_line)
      return leave_out("Title lines, such as " + cited(title_.empty() ? title_ = line : title_));
    split(line);
    if (layout_.has(Field::kLevel) && level_in(cell(Field::kLevel)) != traits.level) {
      return leave_out("Rows of the other level, which --level chooses");
    }
    const auto op = read_op();
    if (!op) return leave_out("Rows with other operations, or none");
    if (layout_.has(Field::kResult) && lower(cell(Field::kResult)) != "success")
      return leave_out("Requests that failed");
    if (layout_.has(Field::kCount) && number(Field::kCount, true) != 1)
      throw BadRow("the row sums up several requests; export the table without grouping");
    request.op = *op;
    read_times(request);
    read_place(request);
    if (labelled_) read_label(request);
    return true;
  }

  void split(std::string_view line) {
    // A quoted cell may hold line ends.
    for (joined_.clear(); !cells_.split(line, layout_.separator); line = joined_) {
      if (joined_.empty()) joined_ = line;
      const auto more = input_.lines.next();
      if (!more || std::ranges::count(joined_, '\n') > 100 || joined_.size() > Lines::kLongest)
        throw BadRow("a quote before or on this line is never closed");
      joined_.append("\n").append(*more);
    }
    const auto& row = cells_.all();
    const size_t width = layout_.columns.size();
    if (row.size() >= width && (layout_.format == "spc" ||
                                std::all_of(row.begin() + std::ssize(layout_.columns), row.end(),
                                            [](auto extra) { return extra.empty(); }))) {
      return;
    }
    throw BadRow(fmt::format("{} cells, where this {} trace has {}: {}", row.size(), layout_.format,
                             width, cited(line)));
  }

  [[nodiscard]] std::string_view cell(Field field) const {
    const size_t index = index_[static_cast<size_t>(field)];
    return index != SIZE_MAX ? cells_.all()[index] : "";
  }

  [[nodiscard]] std::optional<int64_t> number(Field field, bool exact) const {
    const Unit unit = layout_.columns[index_[static_cast<size_t>(field)]].unit;
    return unit.scale > 0
               ? to_number(cell(field), unit, layout_.decimal, exact && unit.scale <= kSector.count)
               : std::nullopt;
  }

  [[noreturn]] void refuse(Field field, std::string_view what) const {
    const std::string text = lower(cell(field));
    throw BadRow(fmt::format("{} is not {}{}", cited(cell(field)), what,
                             text.find("e+") != text.npos ? "; a spreadsheet has rounded it" : ""));
  }

  [[nodiscard]] Bytes bytes(Field field, std::string_view what) const {
    if (const auto count = number(field, true)) return {*count};
    const std::string_view text = cell(field);
    const bool has_unit = !text.empty() && std::isalpha(text.back()) != 0;
    if (const auto size = has_unit ? parse_bytes(text) : std::nullopt) return *size;
    refuse(field, what);
  }

  Duration time(Field field) {
    if (const auto count = number(field, false)) return Duration(*count);
    if (const auto read = field != Field::kLatency ? clock_.read(cell(field)) : std::nullopt)
      return *read;
    refuse(field, field == Field::kLatency ? "a latency"
                                           : "a time (a number, H:MM:SS or YYYY-MM-DD H:MM:SS)");
  }

  std::optional<Op> read_op() {
    const std::string_view text = cell(Field::kOp);
    switch (layout_.codes) {
      case OpCodes::kScsi:
        return scsi_op(text);
      case OpCodes::kProcmon:
        return procmon_op(lower(text));
      case OpCodes::kOneIsRead:
      case OpCodes::kOneIsWrite: {
        const bool one = count_in(text, "flag") % 2 == 1;
        return one == (layout_.codes == OpCodes::kOneIsRead) ? Op::kRead : Op::kWrite;
      }
      case OpCodes::kFio:
        return fio_op();
      case OpCodes::kGiven:
        return given_op(lower(text));
      case OpCodes::kWords:
        break;
    }
    const auto op = op_named(text);
    if (!op && !(text.empty() && layout_.format == "systor"))
      refuse(Field::kOp,
             "read, write, flush or discard; for a code, give --columns op=COLUMN:read=CODE");
    return op;
  }

  [[nodiscard]] Op fio_op() const {
    if (cell(Field::kSize) == "0")
      throw BadRow("the row is an average, and no request; run fio without log_avg_msec");
    constexpr std::array kDirections{Op::kRead, Op::kWrite, Op::kDiscard};
    const auto direction = static_cast<size_t>(count_in(cell(Field::kOp), "direction"));
    return direction < kDirections.size() ? kDirections.at(direction) : Op::kFlush;
  }

  // The first other code is taken for a write.
  Op given_op(const std::string& code) {
    if (code == layout_.read_code) return Op::kRead;
    if (write_code_.empty()) write_code_ = code;
    if (code.empty() || code != write_code_)
      refuse(Field::kOp, fmt::format("the code of a read or of a write ({})", cited(write_code_)));
    return Op::kWrite;
  }

  std::optional<Op> procmon_op(const std::string& name) {
    if (name == "readfile" || name == "irp_mj_read" || name == "fastio_read") return Op::kRead;
    if (name == "writefile" || name == "irp_mj_write" || name == "fastio_write") return Op::kWrite;
    if (name == "flushbuffersfile" || name == "irp_mj_flush_buffers") return Op::kFlush;
    if (!name.ends_with("informationfile")) return std::nullopt;
    if (const auto size = detail_value(cell(Field::kDetail), "endoffile:"))
      input_.catalog.saw_size(input_.catalog.intern(cell(Field::kPath)), *size);
    return std::nullopt;
  }

  void read_times(Request& request) {
    // In our own format, a trace without times has blanks throughout.
    if (layout_.has(Field::kLevel) && !any_request_) traits.timed = !cell(Field::kTime).empty();
    any_request_ = true;
    if (!traits.timed && !cell(Field::kTime).empty())
      throw BadRow("this row has a time, and the first has none");
    if (traits.timed) request.time = time(Field::kTime);
    if (!cell(Field::kLatency).empty()) {
      request.latency = time(Field::kLatency);
    } else if (!cell(Field::kDone).empty()) {
      request.latency = time(Field::kDone) - request.time;
      if (!request.has_latency()) leave_out("Latencies left out for being negative");
    }
  }

  void read_label(Request& request) {
    // WPA has a word for the requests that it cannot give to a file.
    const std::string_view file = cell(Field::kFile);
    const bool unknown = file == "Unknown" || file.starts_with("Unknown (");
    request.label =
        catalog_.label_of(unknown || traits.level == Level::kFile ? "" : file, cell(Field::kUser));
  }

  void read_place(Request& request) {
    const bool named = layout_.has(Field::kPath);
    if (named && cell(Field::kPath).empty()) throw BadRow("the path is empty");
    request.target = named ? input_.catalog.intern(cell(Field::kPath))
                           : device(cell(Field::kHost), cell(Field::kDevice));
    if (request.op == Op::kFlush) return;
    if (layout_.codes == OpCodes::kProcmon) {
      const auto size = detail_value(cell(Field::kDetail), "length:");
      if (!size || *size < Bytes{}) refuse(Field::kDetail, "a detail with a Length");
      request.size = *size;
      request.offset = detail_value(cell(Field::kDetail), "offset:").value_or(kUnknownBytes);
      return;
    }
    request.size = bytes(Field::kSize, "a size");
    if (layout_.has(Field::kOffset) && !(named && cell(Field::kOffset).empty()))
      request.offset = bytes(Field::kOffset, "an offset");
    if (!cell(Field::kFileSize).empty()) {
      input_.catalog.saw_size(request.target, bytes(Field::kFileSize, "a file size"));
    } else if (named && !layout_.has(Field::kOffset)) {
      input_.catalog.saw_size(request.target, request.size);  // whole files come and go
    }
  }

  Layout layout_;
  std::array<size_t, static_cast<size_t>(Field::kNone) + 1> index_{};
  bool plain_ = false;
  bool labelled_ = false;
  bool any_request_ = false;
  Cells cells_;
  std::string joined_;
  std::string title_;
  std::string write_code_;
  ClockReader clock_;
  std::string last_host_;
  std::string last_number_;
  std::optional<uint32_t> last_device_;
};

}  // namespace

std::unique_ptr<Source> open_table(const TextInput& input) {
  refuse_newer_version(input.lines);
  auto layout = find_layout(input);
  return layout ? std::make_unique<TableSource>(input, std::move(*layout)) : nullptr;
}

}  // namespace fastdrain::trace
