// One file of a trace, in one format.
#pragma once

#include <memory>

#include "bench/trace/input/cells.h"
#include "bench/trace/input/lines.h"
#include "bench/trace/input/plausibility.h"

namespace fastdrain::trace {

// A file's request may be a whole file. The limits bound the work that one row can cause.
inline constexpr Bytes kLargestBlockRequest = 1_GiB;
inline constexpr Bytes kLargestRequest = 1_GiB * 16384;
// For the commands that go through a request page by page.
inline constexpr Bytes kLargestPlayedRequest = 64_GiB;

struct ReadOptions {
  std::string format{};   // by default it is detected
  std::string columns{};  // FIELD=COLUMN[:UNIT],...
  std::optional<char> decimal{};
  std::optional<Level> level{};  // where a file has both
  std::string only{};            // text in the name of a device or a file
  bool skip_bad_rows = false;
  bool sort_all = false;
  std::string user{};               // only this one's requests
  Bytes largest = kLargestRequest;  // read or write of a file
};

// Whatever the format, the first requests are judged for plausibility, and all for their size.
class Source {
 public:
  virtual ~Source() = default;
  // Fills an empty list in the file's order, with about `count`. It stays empty at the end.
  void read(std::vector<Request>& requests, size_t count);

  Traits traits;

 protected:
  Source(std::string name, Catalog& catalog, const ReadOptions& options)
      : name_(std::move(name)), catalog_(catalog), options_(options) {}

  virtual void fill(std::vector<Request>& requests, size_t count) = 0;
  // The option with which a user chooses these units. Empty if there is none.
  [[nodiscard]] virtual std::string option_for(const UnitChoice& /*units*/) const { return {}; }

  // For fill() to call after each request, with all of its list so far. Throws BadRow.
  [[gnu::always_inline]] void admit(std::span<Request> so_far) {
    if (so_far.back().size > needs_care_above_) admit_with_care(so_far);
  }
  void doubt(const std::string& sentence);

  std::string name_;
  Catalog& catalog_;
  ReadOptions options_;

 private:
  [[gnu::cold]] void admit_with_care(std::span<Request> so_far);
  void judge(std::span<Request> requests);
  void convert_units(Request& request) const;

  bool judged_ = false;
  UnitChoice corrected_;  // the units that replace those of the traits
  Bytes needs_care_above_ = kLargestBlockRequest;
};

inline constexpr const char* kOtherBlockEvents = "Events that neither queue nor complete a request";

inline constexpr const char* kCountedAfterMerging =
    "Requests counted after merging, since the trace begins without queued ones";

inline Bytes from_sectors(uint64_t sectors) {
  if (sectors >> 53U != 0) throw BadRow(fmt::format("{} sectors are beyond any drive", sectors));
  return kSector * static_cast<int64_t>(sectors);
}

// Empty for what is neither data nor a flush, such as a command that is passed through.
std::optional<Op> op_of_flags(std::string_view rwbs, Bytes size);
std::optional<Op> op_of_scsi_code(unsigned code);

struct TextInput {
  Lines& lines;
  Catalog& catalog;
  const ReadOptions& options;
};

// `Format` has `bool parse(std::string_view line, Request&)`, which says whether the line was a
// request, or throws BadRow. If a line can be two, it leaves the other in its member `second`.
template <typename Format>
class TextSource : public Source {
 protected:
  explicit TextSource(const TextInput& input)
      : Source(input.lines.name(), input.catalog, input.options), input_(input) {}

  void fill(std::vector<Request>& requests, size_t count) override {
    auto& format = *static_cast<Format*>(this);
    constexpr size_t kGrowth = 256;  // as growing by one costs a twentieth of a plain row
    size_t filled = requests.size();
    while (filled < count) {
      const auto line = input_.lines.next();
      if (!line) break;
      if (filled == requests.size()) requests.resize(std::min(count, filled + kGrowth));
      Request& request = requests[filled];
      try {
        if constexpr (requires { format.second; }) format.second.reset();
        if (format.parse(*line, request)) {
          admit({requests.data(), filled + 1});
          ++filled;
          if constexpr (requires { format.second; }) add_second(format.second, requests, filled);
          continue;
        }
      } catch (const BadRow& error) {
        reject(error);
      }
      requests[filled] = {};
    }
    requests.resize(filled);
  }

  // Counts a line that is no request.
  bool leave_out(std::string_view kind) {
    const auto found = input_.catalog.notes.find(kind);
    ++(found != input_.catalog.notes.end() ? found->second
                                           : input_.catalog.notes[std::string(kind)]);
    return false;
  }

  TextInput input_;

 private:
  void add_second(const std::optional<Request>& second, std::vector<Request>& requests,
                  size_t& filled) {
    if (!second) return;
    if (filled == requests.size()) requests.emplace_back();
    requests[filled] = *second;
    admit({requests.data(), filled + 1});
    ++filled;
  }

  void reject(const BadRow& error) {
    if (first_fault_.empty())
      first_fault_ = input_.lines.place(input_.lines.number()) + ": " + error.what();
    if (!input_.options.skip_bad_rows)
      throw std::runtime_error(first_fault_ + " (--skip-bad-rows counts such rows and goes on)");
    leave_out(fmt::format("Bad rows skipped (the first is {})", first_fault_));
  }

  std::string first_fault_;
};

// Each returns null if the file does not look like its format.
std::unique_ptr<Source> open_blktrace(ByteStream& bytes, Catalog& catalog,
                                      const ReadOptions& options);
std::unique_ptr<Source> open_vscsi(ByteStream& bytes, Catalog& catalog, const ReadOptions& options);
// `format`: blkparse, blkparse-bytes, ftrace or perf.
std::unique_ptr<Source> open_block_events(const TextInput& input, std::string_view format);
// `format`: biosnoop or iosnoop.
std::unique_ptr<Source> open_snoop(const TextInput& input, std::string_view format);
std::unique_ptr<Source> open_fio_log(const TextInput& input);
std::unique_ptr<Source> open_strace(const TextInput& input);
std::unique_ptr<Source> open_table(const TextInput& input);

}  // namespace fastdrain::trace
