// The command lines of 'colocate' and 'report'.
#pragma once

namespace CLI {
class App;
}

namespace fastdrain::bench {

void add_colocate_commands(CLI::App& app);

}  // namespace fastdrain::bench
