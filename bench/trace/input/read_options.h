// The options of every command that reads a trace.
#pragma once

#include "bench/trace/input/mapping.h"
#include "bench/trace/input/reader.h"
#include "fastdrain/program.h"

namespace fastdrain::trace {

inline std::string mapping_fault(const std::string& text) {
  try {
    parse_mapping(text);
    return {};
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
}

inline void add_read_options(CLI::App& command, ReadOptions& options) {
  const std::string group = "Reading";
  command.add_option("--format", options.format, "In place of detecting it")
      ->check(CLI::IsMember(std::vector<std::string>(kFormats.begin(), kFormats.end())))
      ->group(group);
  command
      .add_option("--columns", options.columns,
                  "For a table, as in time=ts:us,op=2,offset=lba:sector,size=len")
      ->check(mapping_fault)
      ->group(group);
  const auto mark = [](const std::string& name) {
    return name == "point"   ? std::optional('.')
           : name == "comma" ? std::optional(',')
                             : std::nullopt;
  };
  add_parsed_option(command, "--decimal", options.decimal, mark, "point or comma",
                    "The decimal mark: point or comma")
      ->group(group);
  add_choice_option(command, "--level", options.level, kLevelNames, "Where a recording has both")
      ->group(group);
  command.add_option("--only", options.only, "Devices or files whose name has this text")
      ->group(group);
  command.add_option("--user", options.user, "Only the requests of this user or account")
      ->group(group);
  command.add_flag("--skip-bad-rows", options.skip_bad_rows, "Count them and go on")->group(group);
  command.add_flag("--sort", options.sort_all, "Sort all rows in memory, however disordered")
      ->group(group);
}

}  // namespace fastdrain::trace
