// Sets the server presets beside the measurements that they stand for.
#include "bench/figures/server-curves/curve.h"
#include "fastdrain/files.h"
#include "fastdrain/program.h"

namespace fastdrain::simulate {
namespace {

constexpr int kCurveSeconds = 9;

struct CurveOptions {
  std::string table;
  std::string plot_data;
  bool fit = false;
};

std::string beside(Duration data, Duration model) {
  const double ratio = to_seconds(model) / to_seconds(data);
  return fmt::format("{:>7.3f} {:>7.3f} {:>5.2f} {:<4}", to_milliseconds(data),
                     to_milliseconds(model), ratio, ratio > 2 || ratio < 0.5 ? "MISS" : "");
}

// Returns the rows for gnuplot.
std::string print_curve(const flash::ServerDrive& drive, const Curve& curve) {
  fmt::print("\n{}, simulated: data, model and their ratio\n{:>8} {:<9} {:<19} {:<26} {}\n",
             drive.name, "offered", "row", "MB/s", "read p99, ms", "write p99, ms");
  std::string rows;
  for (const auto& [offered, data, fitted] : curve) {
    const LoadPoint model = measure_offered_load(drive.spec(), offered, kCurveSeconds);
    fmt::print("{:>8} {:<9} {:>5.0f} {:>5.0f} {:>5.2f}   {} {}\n", offered,
               fitted ? "fitted" : "held out", data.written.value / 1e6, model.written.value / 1e6,
               model.written / data.written, beside(data.read_p99, model.read_p99),
               beside(data.write_p99, model.write_p99));
    rows += fmt::format("{} {:d} {} {} {} {}\n", offered / 1e3, fitted,
                        to_milliseconds(data.read_p99), to_milliseconds(model.read_p99),
                        to_milliseconds(data.write_p99), to_milliseconds(model.write_p99));
  }
  return rows + "\n\n";
}

void print_curves(const CurveOptions& options) {
  std::string rows;
  for (flash::ServerDrive drive : flash::server_drives()) {
    const Curve curve = read_curve(options.table, drive.product);
    if (options.fit) {
      drive = fit_to_curve(drive, curve);
      fmt::print("\nFitted: {:.0f}_MBps, {}, {}_KiB, {}us, {}, {}\n", drive.random_rate.value / 1e6,
                 drive.dies, drive.buffer / 1_KiB, drive.slice / 1us, drive.command_sigma,
                 drive.write_slots);
    }
    rows += print_curve(drive, curve);
  }
  if (!options.plot_data.empty()) replace_file(options.plot_data, rows);
}

}  // namespace
}  // namespace fastdrain::simulate

int main(int argc, char** argv) {
  fastdrain::simulate::CurveOptions options;
  return fastdrain::run_program("server-curves", argc, argv, [&](CLI::App& app) {
    app.description("Sets the server presets beside SSD-iq's measurements of the real drives.");
    app.footer("Example: server-curves server-ssds.tsv --fit");
    app.add_option("table", options.table, "The measurements")->required();
    app.add_flag("--fit", options.fit, "First fit each model again, to every second row");
    app.add_option("--plot-data", options.plot_data, "Also write the rows here, for gnuplot");
    app.callback([&] { fastdrain::simulate::print_curves(options); });
  });
}
