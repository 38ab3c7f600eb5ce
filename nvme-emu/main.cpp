// fastdrain-emu: the command line.
#include "fastdrain/program.h"
#include "nvme-emu/devices/device.h"
#include "nvme-emu/devices/spec_file.h"
#include "nvme-emu/server/lifecycle.h"

namespace fastdrain::emu {
namespace {

using nlohmann::json;

struct Arguments {
  UpOptions up;
  std::string name;
  bool force = false;
  bool stay_off = false;
  bool as_json = false;
};

// The name becomes a file name, part of an NQN, and the 20-character NVMe serial number.
std::string check_name(const std::string& name) {
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; };
  const bool valid = !name.empty() && name.size() <= 20 && std::ranges::all_of(name, allowed);
  return valid ? "" : "a name is 1 to 20 letters, digits, - or _";
}

void up(const Arguments& arguments) {
  const json record = bring_up(arguments.up);
  if (arguments.as_json) return fmt::print("{}\n", record.dump(2));
  fmt::print(stderr, "{}: {} with {} firmware, {}{}\n", arguments.up.name,
             record.value("drive", ""), record.value("firmware", ""),
             to_string(Bytes{record["size_bytes"]}),
             arguments.up.image.empty() ? " in memory, lost when the drive goes down" : "");
  fmt::print("{}\n", record.value("device", ""));
}

void power_cut(const Arguments& arguments) {
  const json record = cut_power(arguments.up.name, arguments.stay_off);
  if (arguments.as_json) return fmt::print("{}\n", record.dump(2));
  fmt::print(stderr, "{}: lost {} that was not durable\n", arguments.up.name,
             to_string(Bytes{record["lost_bytes"]}));
  if (!arguments.stay_off) fmt::print("{}\n", record.value("device", ""));
}

void print_flash(const json& drive) {
  const auto size = [&](const char* key) { return to_string(Bytes{drive[key]}); };
  const json& amplification = drive["write_amplification"];
  const json& erases = drive["erases"];
  if (drive["slc_size_bytes"] == 0 && drive["slc_used_bytes"] == 0) {
    fmt::print("  SLC      none\n");
  } else {
    fmt::print("  SLC      {} of {}, for writes of {}; policy {}\n", size("slc_used_bytes"),
               size("slc_size_bytes"),
               drive["slc_threshold_bytes"].is_null() ? "any size"
                                                      : "up to " + size("slc_threshold_bytes"),
               drive.value("slc_policy", ""));
  }
  fmt::print("  flash    {} of data, {:.0f} % of pages used, {} of fast room\n", size("data_bytes"),
             100 * drive.value("page_utilisation", 0.0), size("slc_room_bytes"));
  fmt::print(
      "  wear     write amplification {}; {} to {} erases of a block, {:.2f} on average\n",
      amplification.is_null() ? "unknown" : fmt::format("{:.2f}", amplification.get<double>()),
      erases["least"].dump(), erases["most"].dump(), erases.value("mean", 0.0));
}

void print_status(const json& drive) {
  const std::string name = drive["name"];
  if (drive["running"] == false) {
    return fmt::print("{0}: not running; 'fastdrain-emu down {0}' clears it away\n", name);
  }
  const auto size = [&](const char* key) { return to_string(Bytes{drive[key]}); };
  fmt::print("{}: {}, {}, {} with {} firmware\n", name, drive.value("device", "starting"),
             size("size_bytes"), drive.value("drive", ""), drive.value("firmware", ""));
  fmt::print("  buffer   {} of {}, {} predicted; eviction {}, at {}\n", size("fill_bytes"),
             size("buffer_bytes"), size("predicted_fill_bytes"), drive.value("eviction", ""),
             to_string(BytesPerSecond{drive["drain_rate"]}));
  fmt::print("  traffic  {} read, {} written, {} flushes, {} tags\n", size("bytes_read"),
             size("bytes_written"), drive["flushes"].dump(), drive["tags_received"].dump());
  if (drive.contains("erases")) print_flash(drive);
}

void status(const Arguments& arguments) {
  json drives = json::array();
  for (const auto& name : arguments.name.empty() ? drive_names() : std::vector{arguments.name}) {
    drives.push_back(drive_status(name));
  }
  if (arguments.as_json)
    return fmt::print("{}\n", json{{"version", 1}, {"drives", drives}}.dump(2));
  if (drives.empty()) fmt::print("No emulated drives. 'fastdrain-emu up' creates one.\n");
  for (const auto& drive : drives) print_status(drive);
}

void list_presets(const Arguments& arguments) {
  if (!arguments.name.empty()) {
    const std::string model = to_toml(load_drive(arguments.name));
    return fmt::print(
        "{}", arguments.as_json ? json{{"version", 1}, {"toml", model}}.dump(2) + "\n" : model);
  }
  json rows = json::array();
  constexpr std::string_view kRow = "{:<17} {:>4} {:>4} {:>8} {:>8} {:>9} {:>11}  {}\n";
  std::string table = fmt::format(kRow, "PRESET", "DIES", "BITS", "BUFFER", "CAPACITY", "SLC",
                                  "MAIN REGION", "FROM");
  for (const auto& spec : devices::all_presets()) {
    const int dies = spec.is_flash() ? spec.dies() : 0;
    const int bits = spec.is_flash() ? spec.bits_per_cell : 0;
    const Bytes buffer = spec.has_buffer() ? spec.buffer : Bytes{};
    rows.push_back({{"name", spec.name},
                    {"origin", spec.origin},
                    {"channels", spec.is_flash() ? spec.channels : 0},
                    {"dies", dies},
                    {"bits_per_cell", bits},
                    {"buffer_bytes", buffer.count},
                    {"capacity_bytes", spec.capacity.count},
                    {"slc_policy", flash::kSlcPolicyNames(spec.slc.policy)},
                    {"slc_bytes", spec.slc.size.count},
                    {"sustained_rate", spec.sustained_rate().u64()}});
    const auto gigabytes = [](Bytes size) {
      return fmt::format("{:.4g} GB", std::round(size.real() / 1e7) / 100);
    };
    const bool learns = spec.slc.policy == flash::SlcPolicyKind::kQLearning;
    table += fmt::format(kRow, spec.name, dies, bits, to_string(buffer), gigabytes(spec.capacity),
                         learns ? "learned" : gigabytes(spec.slc.size),
                         to_string(spec.sustained_rate()), spec.origin);
  }
  fmt::print("{}",
             arguments.as_json ? json{{"version", 1}, {"presets", rows}}.dump(2) + "\n" : table);
}

void define_up(CLI::App& command, UpOptions& options) {
  command.add_option("--name", options.name, "Name for down and status")
      ->check(check_name)
      ->capture_default_str();
  command.add_option("--drive", options.drive, "A preset, or a TOML drive model")
      ->capture_default_str();
  add_choice_option(command, "--firmware", options.firmware, flash::kFirmwareNames, "Firmware");
  add_choice_option(command, "--policy", options.slc_policy, flash::kSlcPolicyNames, "SLC policy");
  command.add_option("--q-table", options.q_table, "Start q-learning from this table");
  add_share_option(command, "--fill", options.start.fill,
                   "Take this much of the flash to be in use");
  command.add_option("--age", options.start.age, "And overwritten at random so many times")
      ->check(CLI::Range(0.0, 100.0));
  add_size_option(command, "--size", options.size, "Size of the data namespace");
  command.add_option(
      "--image", options.image,
      "Keep the data in this file instead of memory, and wear and learning beside it");
  command.add_flag("--sparse", options.sparse,
                   "Store no block of zeros, so that a flood of them needs no memory");
  add_choice_option(command, "--transport", options.transport, target::kTransportNames,
                    "Transport");
  command.add_option("--port", options.port, "TCP port on 127.0.0.1")
      ->check(CLI::Range(1, 65535))
      ->capture_default_str();
  command.add_flag("--no-hints", options.no_hints,
                   "Offer no control namespace, like a stock drive");
  command.add_flag("--garble-status", options.garble_status,
                   "Report nonsense through the hint protocol, to test a host");
}

void define(CLI::App& app, Arguments& arguments) {
  app.description("An emulated flash drive that appears as an NVMe device.");
  app.footer("Example: mkfs.ext4 \"$(fastdrain-emu up --drive table1-8th --firmware fd-ftl)\"");
  app.require_subcommand(1);
  const auto add = [&](const char* name, const char* help, const std::string& example,
                       void (*run)(const Arguments&)) {
    auto* command = app.add_subcommand(name, help)->callback([&, run] { run(arguments); });
    command->footer("Example: fastdrain-emu " + example);
    command->add_flag("--json", arguments.as_json, "Print JSON");
    return command;
  };
  define_up(*add("up", "Create a drive and print its device",
                 "up --drive 660p-mini --image drive.img", up),
            arguments.up);
  add("status", "Show buffer, SLC, write amplification and wear", "status emu0 --json", status)
      ->add_option("name", arguments.name, "One drive only")
      ->check(check_name);
  add("presets", "List the built-in drives", "presets rl-qlc >mine.toml", list_presets)
      ->add_option("name", arguments.name, "Print this one as a TOML model");
  auto* cut = add("power-cut", "Lose what is not durable, and print the device that returns",
                  "power-cut emu0", power_cut);
  cut->add_option("name,--name", arguments.up.name, "Which drive")
      ->check(check_name)
      ->capture_default_str();
  cut->add_flag("--stay-off", arguments.stay_off, "Take it down, and leave its image as it is");

  auto* down = app.add_subcommand("down", "Remove a drive");
  down->footer("Example: fastdrain-emu down emu0");
  down->add_option("name,--name", arguments.up.name, "Which drive")
      ->check(check_name)
      ->capture_default_str();
  down->add_flag("--force", arguments.force, "Even if it is mounted, like pulling it out");
  down->callback([&] { bring_down(arguments.up.name, arguments.force); });
}

}  // namespace
}  // namespace fastdrain::emu

int main(int argc, char** argv) {
  fastdrain::emu::Arguments arguments;
  return fastdrain::run_program("fastdrain-emu", argc, argv,
                                [&](CLI::App& app) { define(app, arguments); });
}
