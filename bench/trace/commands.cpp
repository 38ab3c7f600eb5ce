#include "bench/trace/commands.h"

#include <fmt/ranges.h>

#include <set>

#include "bench/trace/analysis/presentation.h"
#include "fastdrain/json_files.h"
#include "fastdrain/outputs.h"
#include "fastdrain/progress_bar.h"

namespace fastdrain::trace {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;

void spare_the_inputs(const Arguments& arguments, const std::string& output) {
  for (const std::string& file : arguments.files) {
    std::error_code absent;
    if (fs::equivalent(file == "-" ? "/dev/stdin" : file, output, absent))
      throw std::runtime_error(output + " is the trace itself; name another file");
  }
}

void check_html(const Arguments& arguments) {
  spare_the_inputs(arguments, arguments.output);
  spare_other_kinds(arguments.output, kHtmlReport);
}

template <typename Work>
json with_reader(const Arguments& arguments, const std::vector<std::string>& files, Work work) {
  spare_the_inputs(arguments, arguments.output);
  ProgressBar bar;
  Reader reader(files, arguments.read);
  reader.on_progress = [&](int64_t done, int64_t total) { bar.show("Reading", done, total); };
  return work(reader, bar);
}

// The ends of the paths: as short as tells them apart.
std::vector<std::string> short_names(const std::vector<std::string>& paths) {
  std::vector<std::string> names;
  for (int parts = 1;
       parts == 1 || (parts < 8 && std::set(names.begin(), names.end()).size() < names.size());
       ++parts) {
    names.clear();
    for (const std::string& path : paths) {
      const fs::path whole = fs::absolute(path).lexically_normal();
      std::vector<std::string> all(whole.begin(), whole.end());
      std::erase_if(all, [](const std::string& part) { return part.empty() || part == "/"; });
      const auto kept = std::span(all).last(std::min<size_t>(parts, all.size()));
      names.push_back(path == "-"    ? "stdin"
                      : kept.empty() ? path
                                     : fmt::format("{}", fmt::join(kept, "/")));
    }
  }
  return names;
}

std::string title_of(const std::vector<std::string>& paths) {
  constexpr size_t kMostNamed = 4;
  const auto names = short_names(paths);
  if (names.size() <= kMostNamed) return fmt::format("{}", fmt::join(names, ", "));
  return fmt::format("{} and {} more", names[0], names.size() - 1);
}

// A script that reads JSON would not look for them.
void warn_of_doubts(const json& result) {
  for (const json& doubt : result.value("doubts", json::array()))
    fmt::print(stderr, "{}\n", bench::terminal_safe(doubt.get<std::string>()));
  for (const json& trace : result.value("traces", json::array())) warn_of_doubts(trace);
}

void present(const Arguments& arguments, const json& result,
             void (Presentation::*add)(const json&)) {
  if (arguments.as_json) warn_of_doubts(result);
  Presentation presentation(title_of(arguments.files));
  if (!arguments.as_json || !arguments.output.empty()) (presentation.*add)(result);
  fmt::print("{}", arguments.as_json ? to_text(result, 2) + "\n" : presentation.text());
  if (!arguments.output.empty()) replace_file(arguments.output, presentation.html());
}

std::string caveats(const json& result) {
  Presentation presentation("");
  presentation.add_caveats(result);
  return presentation.text();
}

}  // namespace

void run_analyze(const Arguments& arguments) {
  check_html(arguments);
  std::vector<std::string> traces;
  std::vector<std::string> trees;
  for (const auto& path : arguments.files)
    (fs::is_directory(path) ? trees : traces).push_back(path);
  const auto work = [&](Reader& reader, ProgressBar&) { return analyze(reader, trees); };
  present(arguments, traces.empty() ? analyze_trees(trees) : with_reader(arguments, traces, work),
          &Presentation::add_analysis);
}

void run_compare(const Arguments& arguments) {
  check_html(arguments);
  const auto names = short_names(arguments.files);
  json traces = json::array();
  for (size_t i = 0; i < names.size(); ++i) {
    traces.push_back(with_reader(arguments, {arguments.files[i]},
                                 [](Reader& reader, ProgressBar&) { return analyze(reader); }));
    traces.back()["name"] = names[i];
  }
  present(arguments, {{"version", 1}, {"traces", traces}}, &Presentation::add_comparison);
}

void run_cache(const Arguments& arguments) {
  check_html(arguments);
  const auto work = [&](Reader& reader, ProgressBar& bar) {
    return simulate_caches(reader, arguments.cache, [&](int64_t done, int64_t total) {
      bar.show("Simulating", done, total);
    });
  };
  present(arguments, with_reader(arguments, arguments.files, work), &Presentation::add_caches);
}

void run_convert(const Arguments& arguments) {
  const std::string& output = arguments.output;
  const bool to_file = !output.empty() && output != "-";
  if (to_file && !arguments.force && fs::exists(output))
    throw std::runtime_error(output + " exists; --force replaces it");
  if (to_file && fs::exists(output) && !fs::is_regular_file(output))
    throw std::runtime_error(output + " is not a file");
  const std::string draft = fmt::format("{}.{}.new", output, getpid());
  const OwnedFd file = to_file ? OwnedFd::open(draft, O_WRONLY | O_CREAT | O_EXCL) : OwnedFd();
  const auto write = [&](std::string_view text) {
    write_all(to_file ? file.get() : STDOUT_FILENO, text,
              "cannot write " + (to_file ? output : "to stdout"));
  };
  json result;
  try {
    result = with_reader(arguments, arguments.files, [&](Reader& reader, ProgressBar&) {
      const int64_t requests = convert(reader, arguments.to, write);
      json summary = describe_input(reader);
      summary["requests"] = requests;
      return summary;
    });
    if (to_file) fs::rename(draft, output);
  } catch (...) {
    if (to_file) unlink(draft.c_str());
    throw;
  }
  if (arguments.as_json) return fmt::print(to_file ? stdout : stderr, "{}\n", to_text(result, 2));
  fmt::print(stderr, "Converted {} requests.\n{}", result["requests"].dump(), caveats(result));
}

void run_record(const Arguments& arguments) {
  RecordOptions options = arguments.record;
  options.force = arguments.force;
  options.keep_stdout_clear = arguments.as_json;
  const json result = record(options);
  fmt::print(
      "{}\n",
      arguments.as_json
          ? to_text(result, 2)
          : fmt::format(
                "Recorded {} block requests and {} file requests in {:.1f} s. Events lost: {}.",
                result["block_requests"].dump(), result["file_requests"].dump(),
                result["seconds"].get<double>(), result["lost_events"].dump()));
  if (const int status = result.value("exit_status", 0))
    throw std::runtime_error(
        fmt::format("{} ended with status {}; its trace is kept", options.command[0], status));
}

void run_replay(const Arguments& arguments) {
  ReplayOptions options = arguments.replay;
  options.target.force = arguments.force;
  spare_the_inputs(arguments, options.target.path);
  Arguments limited = arguments;
  limited.read.largest = kLargestPlayedRequest;
  const json result = with_reader(limited, arguments.files, [&](Reader& reader, ProgressBar&) {
    return replay(reader, options);
  });
  std::string text =
      fmt::format("Replayed {} reads ({}), {} writes ({}) and {} flushes in {:.2f} s, {}.\n",
                  result["reads"].dump(), to_string(Bytes{result["bytes_read"]}),
                  result["writes"].dump(), to_string(Bytes{result["bytes_written"]}),
                  result["flushes"].dump(), result["seconds"].get<double>(),
                  result["timed"] == true ? fmt::format("at most {:.1f} ms behind the trace",
                                                        result["greatest_lag_ms"].get<double>())
                                          : "flat out");
  if (!result["latency"].is_null()) text += latency_sentence(result["latency"]) + "\n";
  if (arguments.as_json) warn_of_doubts(result);
  fmt::print("{}", arguments.as_json ? to_text(result, 2) + "\n" : text + caveats(result));
  if (result["interrupted"] == true) throw std::runtime_error("interrupted");
}

}  // namespace fastdrain::trace
