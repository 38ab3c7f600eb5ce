// The built-in drives that misbehave. docs/lab/emulator.md has their sources.
#include "nvme-emu/devices/device.h"

namespace fastdrain::devices {
namespace {

Model from_sixteenth(std::string name, std::string origin) {
  Model spec{flash::find_preset("table1-16th").value()};
  spec.name = std::move(name);
  spec.origin = std::move(origin);
  return spec;
}

Model noisy(std::string name, const Noise& noise) {
  Model spec = from_sixteenth(std::move(name), "table1-16th, with noise");
  spec.noise = noise;
  return spec;
}

// Gives every page the program time that makes the drive sustain `rate`.
void set_rate(Model& spec, BytesPerSecond rate) {
  spec.program.assign(spec.bits_per_cell, spec.program_unit() * spec.dies() / rate -
                                              spec.program_unit() / spec.channel_rate);
}

// One run of resctl-bench with io.cost at about half speed.
struct Row {
  const char* name;
  BytesPerSecond rate;
  double limit;
  Duration bad_second;  // one second in a hundred has a p99 of this much
  Duration longest;
};

// The row gives the rate, the longest stall, and how often one passes its bad second. The shortest
// stall and the flush's cost, which it did not record, are within what client drives show.
Model from_row(const Row& row) {
  Model spec = from_sixteenth(row.name, "a resctl-bench run");
  spec.planes = 4;
  spec.buffer = 16_MiB;
  set_rate(spec, row.rate);
  spec.noise = {.flush_cost = 2ms, .least_stall = 20ms, .longest_stall = row.longest};
  const auto above = [&](Duration time) {
    return std::log(to_seconds(row.longest) / to_seconds(time));
  };
  const double bad_stalls = above(row.bad_second) / above(spec.noise.least_stall);
  spec.noise.stall_spacing = row.rate * row.limit * scaled(100s, bad_stalls);
  return spec;
}

Model cloud(std::string name, std::string origin, const Volume& volume) {
  Model spec = from_sixteenth(std::move(name), std::move(origin));
  spec.volatile_cache = false;
  spec.volume = volume;
  return spec;
}

Model hard_disk(std::string name, std::string origin, const Disk& disk) {
  Model spec = from_sixteenth(std::move(name), std::move(origin));
  spec.buffer = 64_MiB;
  spec.link_rate = 550_MBps;
  spec.command_overhead = 50us;
  spec.disk = disk;
  return spec;
}

Model sd_card() {
  Model spec = from_sixteenth("sd-card", "users' reports");
  spec.channels = spec.dies_per_channel = 1;
  spec.planes = 4;
  spec.buffer = 512_KiB;
  spec.volatile_cache = false;
  spec.link_rate = 90_MBps;
  spec.command_overhead = 500us;
  set_rate(spec, 20_MBps);
  spec.noise = {.least_stall = 20ms, .longest_stall = 2s, .stall_spacing = 128_MiB};
  return spec;
}

}  // namespace

std::vector<Model> all_presets() {
  const auto p10 = [](Duration credit) {
    return Volume{.operations = 500,
                  .rate = 100_MiB / 1s,
                  .burst_operations = 3500,
                  .burst_rate = 170_MiB / 1s,
                  .credit = credit,
                  .latency = 3ms};
  };
  std::vector<Model> all;
  for (const flash::DriveSpec& spec : flash::presets()) all.push_back({spec});
  all.insert(all.end(),
             {noisy("jittery", {.flush_cost = 3ms}),
              noisy("stalling", {.least_stall = 30ms, .longest_stall = 50ms}),
              from_row({"ssdpekka256", 115_MBps, 1, 96500us, 1350ms}),
              from_row({"hfs256gd9tng", 192_MBps, 0.69, 97500us, 1250ms}),
              from_row({"samsung-860", 377_MBps, 0.52, 52500us, 150ms}),
              cloud("gp3", "Amazon's limits", {}), cloud("p10", "Azure's limits", p10(30min)),
              cloud("p10-spent", "p10, with no credit", p10(0s)),
              hard_disk("hard-disk", "a typical 7,200 rpm disk", {}),
              hard_disk("shingled", "users' reports",
                        {.rate = 25_MBps, .slow_rate = BytesPerSecond{1.5e6}, .slow_time = 3s}),
              sd_card()});
  return all;
}

std::optional<Model> find_preset(std::string_view name) {
  for (auto& spec : all_presets()) {
    if (spec.name == name) return spec;
  }
  return std::nullopt;
}

}  // namespace fastdrain::devices
