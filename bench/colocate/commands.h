// The benchmark's command lines.
#pragma once

namespace CLI {
class App;
}

namespace fastdrain::bench {

// 'colocate' and 'report'.
void add_colocate_commands(CLI::App& app);
// 'corun' and 'compare': one run on the machine as it is, and such results side by side.
void add_corun_commands(CLI::App& app);

}  // namespace fastdrain::bench
