// fastdrain-bench simulate: the command line.
#pragma once

#include <CLI/App.hpp>

namespace fastdrain::simulate {

void add_simulate_command(CLI::App& app);

}  // namespace fastdrain::simulate
