// One file of a trace, in one format.
#pragma once

#include <memory>

#include "bench/trace/input/cells.h"
#include "bench/trace/input/lines.h"
#include "bench/trace/input/request.h"

namespace fastdrain::trace {

struct ReadOptions {
  std::string format{};   // by default it is detected
  std::string columns{};  // FIELD=COLUMN[:UNIT],...
  std::optional<char> decimal{};
  std::optional<Level> level{};  // where a file has both
  std::string only{};            // text in a target's name
  bool skip_bad_rows = false;
  bool sort_all = false;
};

struct Traits {
  std::string format;
  Level level = Level::kBlock;
  bool timed = true;  // may turn true as the file is read
  bool has_completions = false;
};

class Source {
 public:
  virtual ~Source() = default;
  // Appends in the file's order until there are `count`. Fewer means the end.
  virtual void read(std::vector<Request>& requests, size_t count) = 0;

  Traits traits;
};

[[noreturn, gnu::cold]] inline void refuse_size(Bytes size, const char* limit) {
  throw BadRow(fmt::format("a request of {} is over the limit of {}; is the unit right?",
                           to_string(size), limit));
}

// Throws BadRow beyond the limits, which bound the work that one row can cause.
[[gnu::always_inline]] inline void check_size(const Request& request, Level level) {
  if (request.size <= 1_GiB) return;
  if (level == Level::kBlock && request.moves_data()) refuse_size(request.size, "1 GiB");
  if (request.size > 1_GiB * 16384) refuse_size(request.size, "16 TiB");
}

inline constexpr const char* kOtherBlockEvents = "Events that neither queue nor complete a request";

inline Bytes from_sectors(uint64_t sectors) {
  if (sectors >> 53U != 0) throw BadRow(fmt::format("{} sectors are beyond any drive", sectors));
  return kSector * static_cast<int64_t>(sectors);
}

struct TextInput {
  Lines& lines;
  Catalog& catalog;
  const ReadOptions& options;
};

// `Format` has `bool parse(std::string_view line, Request&)`, which says whether the line was a
// request, or throws BadRow.
template <typename Format>
class TextSource : public Source {
 public:
  void read(std::vector<Request>& requests, size_t count) override {
    constexpr size_t kGrowth = 256;  // as growing by one costs a twentieth of a plain row
    size_t filled = requests.size();
    while (filled < count) {
      const auto line = input_.lines.next();
      if (!line) break;
      if (filled == requests.size()) requests.resize(std::min(count, filled + kGrowth));
      Request& request = requests[filled];
      try {
        if (static_cast<Format*>(this)->parse(*line, request)) {
          check_size(request, traits.level);
          ++filled;
          continue;
        }
      } catch (const BadRow& error) {
        reject(error);
      }
      request = {};
    }
    requests.resize(filled);
  }

 protected:
  explicit TextSource(const TextInput& input) : input_(input) {}

  // Counts a line that is no request.
  bool leave_out(std::string_view kind) {
    const auto found = input_.catalog.notes.find(kind);
    ++(found != input_.catalog.notes.end() ? found->second
                                           : input_.catalog.notes[std::string(kind)]);
    return false;
  }

  TextInput input_;

 private:
  void reject(const BadRow& error) {
    if (first_fault_.empty()) {
      first_fault_ =
          fmt::format("{}:{}: {}", input_.lines.name(), input_.lines.number(), error.what());
    }
    if (!input_.options.skip_bad_rows)
      throw std::runtime_error(first_fault_ + " (--skip-bad-rows counts such rows and goes on)");
    leave_out(fmt::format("Bad rows skipped (the first is {})", first_fault_));
  }

  std::string first_fault_;
};

// Each returns null if the file does not look like its format.
std::unique_ptr<Source> open_blktrace(ByteStream& bytes, Catalog& catalog);
// `format`: blkparse, blkparse-bytes, ftrace or perf.
std::unique_ptr<Source> open_block_events(const TextInput& input, std::string_view format);
std::unique_ptr<Source> open_biosnoop(const TextInput& input);
std::unique_ptr<Source> open_fio_log(const TextInput& input);
std::unique_ptr<Source> open_strace(const TextInput& input);
std::unique_ptr<Source> open_table(const TextInput& input);

}  // namespace fastdrain::trace
