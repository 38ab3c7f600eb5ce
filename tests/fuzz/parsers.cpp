// libFuzzer's target. FUZZ_PARSER names the parser, as the folders of seeds do.
//
// An input may be refused, with a runtime_error that names the file. What is accepted goes on to be
// analysed and shown, and neither way may a control character come out.
#include <sys/mman.h>

#include "bench/profile/method/estimate.h"
#include "bench/profile/method/twin.h"
#include "bench/trace/analysis/analysis.h"
#include "bench/trace/analysis/presentation.h"
#include "bench/trace/input/mapping.h"
#include "bench/trace/input/own_format.h"

namespace fastdrain {
namespace {

void require(bool holds, const char* what, std::string_view evidence = {}) {
  if (holds) return;
  fmt::print(stderr, "{}: {}\n", what, bench::terminal_safe(evidence));
  std::abort();
}

void require_plain(std::string text) {
  std::erase(text, '\n');
  require(bench::terminal_safe(text) == text, "a control character is shown", text);
}

template <typename Read>
void with_file(std::string_view contents, Read read) {
  const OwnedFd file(check(memfd_create("input", 0), "memfd_create"));
  write_all(file.get(), contents, "cannot write the input");
  const std::string path = fmt::format("/proc/self/fd/{}", file.get());
  try {
    read(path);
  } catch (const std::runtime_error& refusal) {
    const std::string message = refusal.what();
    require(message.find(path) != std::string::npos, "a refusal names no file", message);
    // A trace's refusal quotes it, and the fuzzer learns to write these very words.
    require(message.find(": [json.exception") == std::string::npos ||
                contents.find("[json.") != std::string::npos,
            "a raw error", message);
    require_plain(message);
  }
}

void check_requests(trace::Reader& reader) {
  Duration latest{};
  reader.for_each([&](const trace::Request& request) {
    require(request.time >= std::exchange(latest, request.time), "time runs backwards");
    require(request.size >= Bytes{}, "a size is negative");
    require_plain(
        own_row(request, reader.level(), reader.catalog().targets.at(request.target), true));
  });
}

// Once to the first bad row, and once beyond. With no format, detection is part of it.
void read_trace(std::string_view contents, const std::string& format, const std::string& columns) {
  with_file(contents, [&](const std::string& path) {
    trace::Reader reader({path}, {.format = format, .columns = columns});
    check_requests(reader);
  });
  with_file(contents, [&](const std::string& path) {
    trace::Reader reader({path}, {.format = format, .columns = columns, .skip_bad_rows = true});
    trace::Presentation presentation("");
    presentation.add_analysis(analyze(reader));
    require_plain(presentation.text());
  });
}

// The first line is the argument of --columns.
void read_with_columns(std::string_view input) {
  const std::string columns(input.substr(0, input.find('\n')));
  try {
    trace::parse_mapping(columns);
  } catch (const std::invalid_argument&) {
    return;
  }
  read_trace(input.substr(columns.size()), "", columns);
}

void read_drive_profile(std::string_view contents) {
  with_file(contents, [](const std::string& path) {
    const profile::Profile loaded = profile::load_profile(path);
    require_plain(to_text(profile_json(loaded)));
    if (const auto features = profile::Estimate(loaded).features)
      require_plain(io_cost_model(*features, loaded.nodes.at(0).number));
  });
}

void fuzz(const std::string& parser, std::string_view input) {
  if (parser == "profile") return read_drive_profile(input);
  if (parser == "columns") return read_with_columns(input);
  if (parser == "table") return read_trace(input, "", "");
  if (parser == "block-events") {
    for (const char* format : {"blkparse", "blkparse-bytes", "ftrace", "perf"})
      read_trace(input, format, "");
    return;
  }
  require(std::ranges::count(trace::kFormats, parser) > 0,
          "FUZZ_PARSER must name a folder of tests/fuzz/seeds", parser);
  read_trace(input, parser, "");
}

}  // namespace
}  // namespace fastdrain

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name for it
extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  const char* parser = std::getenv("FUZZ_PARSER");
  fastdrain::fuzz(parser != nullptr ? parser : "", {data, size});
  return 0;
}
