// The figures of docs/lab/simulator.md and docs/lab/slc-policies.md.
#include "bench/figures/ftl/parts.h"
#include "fastdrain/program.h"

namespace fastdrain::simulate {
namespace {

struct Order {
  std::string program;
  std::string traces;
  std::vector<std::string> parts{"speed",       "model",       "claim",
                                 "pretraining", "development", "held-out"};
  std::string data;
  std::string keep;
};

void make_figures(const Order& order) {
  const auto wants = [&](const char* part) { return std::ranges::count(order.parts, part) > 0; };
  const std::filesystem::path data = order.data;
  // First, while this process is small: a child's peak memory starts from its parent's.
  if (wants("speed")) time_simulator(order.program.c_str());
  if (wants("model")) check_model();
  Measurements measurements(order.keep);
  if (wants("claim")) sweep_claim(measurements, data / "slc-claim.dat");
  if (wants("pretraining")) check_pretraining();
  if (wants("development")) compare_on_development_set(measurements, order.traces);
  if (wants("held-out")) compare_on_held_out_set(measurements, order.traces, data / "slc-lead.dat");
}

void define_figures(CLI::App& app, Order& order) {
  app.description("Measures the drive model and its SLC policies.");
  app.footer("Example: ftl-figures build/bin/fastdrain-bench --only claim");
  app.add_option("program", order.program, "fastdrain-bench")->required();
  app.add_option("traces", order.traces, "The folder of the public traces");
  app.add_option("--only", order.parts, "A list of parts")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember(Order{}.parts));
  app.add_option("--data", order.data, "The folder for the plots' data; by default this program's")
      ->check(CLI::ExistingDirectory);
  app.add_option("--keep", order.keep, "Keep runs in this file, and reuse those that it has");
  app.callback([&] { make_figures(order); });
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) {
  fastdrain::simulate::Order order;
  order.data = std::filesystem::path(argv[0]).parent_path();
  return fastdrain::run_program("ftl-figures", argc, argv,
                                [&](CLI::App& app) { define_figures(app, order); });
}
