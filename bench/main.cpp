// fastdrain-bench: the command line.
#include "bench/colocate/commands.h"
#include "bench/replay/command.h"
#include "bench/simulate/command.h"
#include "fastdrain/program.h"

int main(int argc, char** argv) {
  return fastdrain::run_program("fastdrain-bench", argc, argv, [](CLI::App& app) {
    app.description(
        "Measures what a bulk writer does to an application on the same drive, and simulates "
        "drives.");
    app.footer(
        "Example: fastdrain-bench colocate --guest --workload db-update --arm vanilla,pace --seeds "
        "1");
    app.require_subcommand(1);
    fastdrain::bench::add_colocate_commands(app);
    fastdrain::simulate::add_simulate_command(app);
    fastdrain::bench::add_corun_commands(app);
    fastdrain::replay::add_replay_command(app);
    fastdrain::add_examples(
        app, {{"report", "fastdrain-results/results.json --html report.html"},
              {"corun", "/srv --writer 'cp -r /usr/share copy$1' --json >before.json"},
              {"compare", "before.json after.json"},
              {"replay", "flood.json --html flood.html"}});
  });
}
