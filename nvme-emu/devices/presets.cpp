// The built-in drives that misbehave. docs/lab/drives.md has their sources.
#include "nvme-emu/devices/client_drives.h"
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
  Model spec = from_sixteenth(std::move(name), "table1, scaled down, with noise");
  spec.noise = noise;
  return spec;
}

// Gives every page the program time that makes the drive sustain `rate`.
void set_rate(Model& spec, BytesPerSecond rate) {
  spec.program.assign(spec.bits_per_cell, spec.program_unit() * spec.dies() / rate -
                                              spec.program_unit() / spec.channel_rate);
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
  for (const ClientDrive& drive : client_drives()) all.push_back(drive.model);
  all.insert(all.end(),
             {noisy("jittery", {.flush_cost = 3ms}),
              noisy("stalling", {.least_stall = 30ms, .longest_stall = 50ms}),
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
