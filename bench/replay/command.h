// fastdrain-bench replay: the command line.
#pragma once

#include <CLI/CLI.hpp>

namespace fastdrain::replay {

void add_replay_command(CLI::App& app);

}  // namespace fastdrain::replay
