// What all our programs have in common: --help, --version, errors and exit codes.
#pragma once

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <exception>
#include <string>

#include "fastdrain/json_faults.h"
#include "fastdrain/units.h"

namespace fastdrain {

// Each subcommand's name, and what follows it in its example.
inline void add_examples(CLI::App& app,
                         std::initializer_list<std::pair<std::string, std::string>> examples) {
  for (const auto& [name, rest] : examples) {
    app.get_subcommand(name)->footer(
        fmt::format("Example: {} {}{}{}", app.get_name(), name, rest.empty() ? "" : " ", rest));
  }
}

// A subcommand inherits its program's example, which may be of another.
inline void drop_foreign_examples(CLI::App& app) {
  for (CLI::App* command : app.get_subcommands({})) {
    if (command->get_footer().find(" " + command->get_name()) == std::string::npos)
      command->footer("");
  }
}

inline bool name_mistyped_command(CLI::App& app) {
  const auto words = app.remaining();
  if (!app.get_subcommands().empty() || words.empty() || words.front().starts_with('-'))
    return false;
  std::string names;
  for (const CLI::App* command : app.get_subcommands({})) {
    if (!command->get_group().empty()) names += (names.empty() ? "" : ", ") + command->get_name();
  }
  if (!names.empty())
    fmt::print(stderr, "'{}' is not one of the commands: {}\n", words.front(), names);
  return !names.empty();
}

// `define` adds the options, and the callbacks that do the work. Exit: 0, 1 failure, 2 usage.
template <typename Define>
int run_program(const char* name, int argc, char** argv, Define define) noexcept {
  try {
    CLI::App app{"", name};
    app.set_version_flag("--version", std::string(name) + " " FASTDRAIN_VERSION);
    define(app);
    drop_foreign_examples(app);
    try {
      app.parse(argc, argv);
    } catch (const CLI::RuntimeError& status) {
      return status.get_exit_code();
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() != 0 && name_mistyped_command(app)) return 2;
      return app.exit(error) == 0 ? 0 : 2;
    }
    if (std::fflush(stdout) == 0) return 0;
    std::perror(name);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", name, fault_in_words(error).c_str());
  }
  return 1;
}

template <typename Value, typename Parse>
CLI::Option* add_parsed_option(CLI::App& app, const std::string& name, Value& value, Parse parse,
                               const std::string& expected, const std::string& help) {
  const auto store = [=, &value](const std::string& text) {
    const auto parsed = parse(text);
    if (!parsed) throw CLI::ValidationError(name, fmt::format("'{}' is not {}", text, expected));
    value = *parsed;
  };
  return app.add_option_function<std::string>(name, store, help);
}

template <typename Value>
CLI::Option* add_size_option(CLI::App& app, const std::string& name, Value& value,
                             const std::string& help) {
  return add_parsed_option(app, name, value, parse_bytes, "a size such as 64M", help)
      ->type_name("SIZE");
}

template <typename Value>
CLI::Option* add_time_option(CLI::App& app, const std::string& name, Value& value,
                             const std::string& help) {
  return add_parsed_option(app, name, value, parse_duration, "a time such as 45s", help)
      ->type_name("TIME");
}

inline CLI::Option* add_share_option(CLI::App& app, const std::string& name, double& value,
                                     const std::string& help) {
  return add_parsed_option(app, name, value, parse_share, "a share such as 0.8 or 80%", help)
      ->type_name("SHARE");
}

// Values joined by commas, or the option given several times.
template <typename Value, typename Parse>
CLI::Option* add_list_option(CLI::App& app, const std::string& name, std::vector<Value>& values,
                             Parse parse, const std::string& expected) {
  const auto store = [=, &values](const std::vector<std::string>& texts) {
    for (const std::string& text : texts) {
      const auto value = parse(text);
      if (!value) throw CLI::ValidationError(name, fmt::format("'{}' is not {}", text, expected));
      values.push_back(*value);
    }
  };
  return app.add_option_function<std::vector<std::string>>(name, store, "A list, each " + expected)
      ->delimiter(',')
      ->allow_extra_args(false);
}

template <typename Value, typename EnumNames>
CLI::Option* add_choice_option(CLI::App& app, const std::string& name, Value& value,
                               const EnumNames& names, const std::string& help) {
  const auto parse = [names](const std::string& text) { return names.parse(text); };
  return add_parsed_option(app, name, value, parse, names.choices(), help + ": " + names.choices());
}

}  // namespace fastdrain
