#include "nvme-emu/devices/spec_file.h"

#include <fmt/ranges.h>

#include "fastdrain/files.h"
#include "fastdrain/toml_reader.h"
#include "nvme-emu/devices/device.h"

namespace fastdrain::emu {
namespace {

constexpr Bytes kLargest = 1_GiB * (1 << 20);
constexpr std::string_view kAny = "any";

flash::PageTimes page_times(const TomlValue& value, int bits) {
  if (!value.node.is_array()) return flash::PageTimes(bits, value.duration(1us, 1s));
  const auto items = value.list();
  if (std::ssize(items) != bits) {
    value.fail(fmt::format("one time, or a list of {}: one for each bit of a cell", bits));
  }
  flash::PageTimes times;
  for (const TomlValue& item : items) times.push_back(item.duration(1us, 1s));
  return times;
}

BytesPerSecond rate(const TomlValue& value) { return value.bytes(1_MiB, 1024_GiB) / 1s; }
int count(const TomlValue& value, int most) { return static_cast<int>(value.integer(1, most)); }

void resize(devices::Model& spec, Bytes capacity) {
  for (Bytes* part : {&spec.lsb_only_limit, &spec.slc.size, &spec.slc.least}) {
    *part = {static_cast<int64_t>(*part / spec.capacity * capacity.real())};
  }
  spec.capacity = capacity;
}

void read_geometry(TomlTable& table, devices::Model& spec) {
  if (const auto v = table.get("channels")) spec.channels = count(*v, 64);
  if (const auto v = table.get("dies_per_channel")) spec.dies_per_channel = count(*v, 64);
  if (const auto v = table.get("planes")) spec.planes = count(*v, 8);
  if (const auto v = table.get("bits_per_cell")) spec.bits_per_cell = count(*v, 4);
  if (const auto v = table.get("wordlines_per_block")) spec.wordlines_per_block = count(*v, 65536);
  if (const auto v = table.get("page")) spec.page = v->bytes(2_KiB, 128_KiB);
  if (const auto v = table.get("capacity")) resize(spec, v->bytes(1_MiB, kLargest));
  if (const auto v = table.get("over_provisioning")) spec.over_provisioning = v->number(0, 4);
  if (const auto v = table.get("buffer")) spec.buffer = v->bytes(4_KiB, 64_GiB);
  if (const auto v = table.get("lsb_only_limit")) spec.lsb_only_limit = v->bytes({}, kLargest);
}

void read_timing(TomlTable& table, devices::Model& spec) {
  if (const auto v = table.get("read")) spec.read = page_times(*v, spec.bits_per_cell);
  if (const auto v = table.get("program")) spec.program = page_times(*v, spec.bits_per_cell);
  if (const auto v = table.get("erase")) spec.erase = v->duration(0s, 1s);
  if (const auto v = table.get("command_overhead")) spec.command_overhead = v->duration(0s, 1s);
  if (const auto v = table.get("channel_rate")) spec.channel_rate = rate(*v);
  if (const auto v = table.get("link_rate")) spec.link_rate = rate(*v);
  if (const auto v = table.get("program_suspend")) spec.program_suspend = v->boolean();
  if (const auto v = table.get("erase_suspend")) spec.erase_suspend = v->boolean();
}

void read_behaviour(TomlTable& table, devices::Model& spec) {
  if (const auto v = table.get("volatile_cache")) spec.volatile_cache = v->boolean();
  if (const auto v = table.get("high_watermark")) spec.high_watermark = v->fraction();
  if (const auto v = table.get("low_watermark")) spec.low_watermark = v->fraction();
  if (const auto v = table.get("firmware")) spec.firmware = v->choice(flash::kFirmwareNames);
  if (const auto v = table.get("collection")) spec.collection = v->choice(flash::kCollectionNames);
  if (const auto v = table.get("free_blocks")) spec.free_blocks = v->integer(2, 1000);
  if (const auto v = table.get("wear_spread")) spec.wear_spread = v->integer(0, 1'000'000);
  if (const auto v = table.get("idle_after")) spec.idle_after = v->duration(1ms, 1h);
}

void read_slc(TomlTable table, flash::SlcSpec& slc) {
  if (const auto v = table.get("policy")) slc.policy = v->choice(flash::kSlcPolicyNames);
  if (const auto v = table.get("size")) {
    slc.size = v->bytes({}, kLargest);
    slc.least = std::min(slc.least, slc.size);
  }
  if (const auto v = table.get("least")) slc.least = v->bytes({}, kLargest);
  if (const auto v = table.get("threshold"))
    slc.threshold = v->node.value_or(std::string()) == kAny ? flash::kAnySize : v->bytes({}, 1_GiB);
  if (const auto v = table.get("when_full")) slc.when_full = v->choice(flash::kWhenFullNames);
  if (const auto v = table.get("fold_when_idle")) slc.fold_when_idle = v->boolean();
  if (const auto v = table.get("read")) slc.read = v->duration(1us, 1s);
  if (const auto v = table.get("program")) slc.program = v->duration(1us, 1s);
  if (const auto v = table.get("erase")) slc.erase = v->duration(0s, 1s);
  table.reject_unknown_keys();
}

void read_upkeep(TomlTable table, flash::UpkeepSpec& upkeep) {
  if (const auto v = table.get("amplification")) upkeep.amplification = v->number(1, 1000);
  if (const auto v = table.get("random_amplification"))
    upkeep.random_amplification = v->number(1, 1000);
  if (const auto v = table.get("slice")) upkeep.slice = v->duration(0s, 10s);
  table.reject_unknown_keys();
}

std::optional<BytesPerSecond> rate_or_any(const TomlValue& value) {
  if (value.node.value_or(std::string()) == kAny) return std::nullopt;
  return rate(value);
}

void read_controller(TomlTable table, flash::ControllerSpec& controller) {
  if (const auto v = table.get("command_sigma")) controller.command_sigma = v->number(0, 2);
  if (const auto v = table.get("write_slots"))
    controller.write_slots = static_cast<int>(v->integer(0, 65536));
  if (const auto v = table.get("flush_overhead")) controller.flush_overhead = v->duration(0s, 1s);
  if (const auto v = table.get("flush_blocks")) controller.flush_blocks = v->boolean();
  if (const auto v = table.get("read_rate")) controller.read_rate = rate_or_any(*v);
  if (const auto v = table.get("trim_overhead")) controller.trim_overhead = v->duration(0s, 1s);
  if (const auto v = table.get("trim_rate")) controller.trim_rate = rate_or_any(*v);
  table.reject_unknown_keys();
}

void read_noise(TomlTable table, devices::Noise& noise) {
  if (const auto v = table.get("flush_cost")) noise.flush_cost = v->duration(0s, 1s);
  if (const auto v = table.get("flush_sigma")) noise.flush_sigma = v->number(0, 2);
  if (const auto v = table.get("least_stall")) noise.least_stall = v->duration(0s, 10s);
  if (const auto v = table.get("longest_stall")) noise.longest_stall = v->duration(0s, 10s);
  if (const auto v = table.get("stall_spacing")) noise.stall_spacing = v->bytes(1_MiB, kLargest);
  table.reject_unknown_keys();
}

void read_volume(TomlTable table, devices::Model& spec) {
  devices::Volume volume = spec.volume.value_or(devices::Volume());
  const bool bursts = volume.credit > 0s;
  if (const auto v = table.get("operations")) volume.operations = v->number(10, 1e7);
  if (const auto v = table.get("rate")) volume.rate = rate(*v);
  if (!bursts) volume.burst_operations = volume.operations;
  if (!bursts) volume.burst_rate = volume.rate;
  if (const auto v = table.get("burst_operations")) volume.burst_operations = v->number(10, 1e7);
  if (const auto v = table.get("burst_rate")) volume.burst_rate = rate(*v);
  if (const auto v = table.get("credit")) volume.credit = v->duration(0s, 1h);
  if (const auto v = table.get("largest_operation"))
    volume.largest_operation = v->bytes(4_KiB, 1_GiB);
  if (const auto v = table.get("latency")) volume.latency = v->duration(1us, 1s);
  table.reject_unknown_keys();
  spec.volume = volume;
  spec.volatile_cache = false;
}

void read_disk(TomlTable table, devices::Model& spec) {
  devices::Disk disk = spec.disk.value_or(devices::Disk());
  if (const auto v = table.get("rate")) disk.rate = rate(*v);
  if (const auto v = table.get("rotation")) disk.rotation = v->duration(1ms, 1s);
  if (const auto v = table.get("seek")) disk.seek = v->duration(0s, 1s);
  if (const auto v = table.get("slow_rate")) disk.slow_rate = rate(*v);
  if (const auto v = table.get("slow_time")) disk.slow_time = v->duration(0s, 1h);
  if (const auto v = table.get("cycle")) disk.cycle = v->duration(1ms, 1h);
  table.reject_unknown_keys();
  spec.disk = disk;
}

// Exact, in the largest unit that divides it.
std::string size_value(Bytes size) {
  static constexpr std::array<std::pair<const char*, Bytes>, 5> kUnits{{{"GiB", 1_GiB},
                                                                        {"GB", {1'000'000'000}},
                                                                        {"MiB", 1_MiB},
                                                                        {"MB", {1'000'000}},
                                                                        {"KiB", 1_KiB}}};
  for (const auto& [name, unit] : kUnits) {
    if (size > Bytes{} && size.count % unit.count == 0)
      return fmt::format("\"{} {}\"", size.count / unit.count, name);
  }
  return std::to_string(size.count);
}

std::string time_value(Duration time) {
  return fmt::format("\"{}us\"", static_cast<double>(time.count()) / 1e3);
}

std::string times_value(const flash::PageTimes& times) {
  if (std::ranges::count(times, times[0]) == std::ssize(times)) return time_value(times[0]);
  std::vector<std::string> values;
  std::ranges::transform(times, std::back_inserter(values), time_value);
  return fmt::format("[{}]", fmt::join(values, ", "));
}

std::string slc_toml(const devices::Model& spec) {
  const flash::SlcSpec& slc = spec.slc;
  return fmt::format(
      "\n[slc]\npolicy = \"{}\"\nsize = {}\nleast = {}\nthreshold = {}\nwhen_full = \"{}\"\n"
      "fold_when_idle = {}\nread = {}\nprogram = {}\nerase = {}\n",
      flash::kSlcPolicyNames(slc.policy), size_value(slc.size), size_value(slc.least),
      slc.threshold == flash::kAnySize ? fmt::format("\"{}\"", kAny) : size_value(slc.threshold),
      flash::kWhenFullNames(slc.when_full), slc.fold_when_idle, time_value(spec.slc_read()),
      time_value(spec.slc_program()), time_value(spec.slc_erase()));
}

std::string upkeep_toml(const flash::UpkeepSpec& upkeep) {
  if (!upkeep.any()) return "";
  return fmt::format("\n[upkeep]\namplification = {}\nrandom_amplification = {}\nslice = {}\n",
                     upkeep.amplification, upkeep.random_amplification, time_value(upkeep.slice));
}

std::string controller_toml(const flash::ControllerSpec& controller) {
  if (controller == flash::ControllerSpec()) return "";
  const auto limit = [](std::optional<BytesPerSecond> most) {
    return most ? size_value(*most * 1s) : fmt::format("\"{}\"", kAny);
  };
  return fmt::format(
      "\n[controller]\ncommand_sigma = {}\nwrite_slots = {}\nflush_overhead = {}\n"
      "flush_blocks = {}\nread_rate = {}\ntrim_overhead = {}\ntrim_rate = {}\n",
      controller.command_sigma, controller.write_slots, time_value(controller.flush_overhead),
      controller.flush_blocks, limit(controller.read_rate), time_value(controller.trim_overhead),
      limit(controller.trim_rate));
}

std::string traits_toml(const devices::Model& spec) {
  if (const auto& volume = spec.volume) {
    return fmt::format(
        "\n[volume]\noperations = {}\nrate = {}\nburst_operations = {}\nburst_rate = {}\n"
        "credit = {}\nlargest_operation = {}\nlatency = {}\n",
        volume->operations, size_value(volume->rate * 1s), volume->burst_operations,
        size_value(volume->burst_rate * 1s), time_value(volume->credit),
        size_value(volume->largest_operation), time_value(volume->latency));
  }
  if (const auto& disk = spec.disk) {
    return fmt::format(
        "\n[disk]\nrate = {}\nrotation = {}\nseek = {}\nslow_rate = {}\nslow_time = {}\ncycle = "
        "{}\n",
        size_value(disk->rate * 1s), time_value(disk->rotation), time_value(disk->seek),
        size_value(disk->slow_rate * 1s), time_value(disk->slow_time), time_value(disk->cycle));
  }
  const devices::Noise& noise = spec.noise;
  if (!noise.any()) return "";
  return fmt::format(
      "\n[noise]\nflush_cost = {}\nflush_sigma = {}\nleast_stall = {}\nlongest_stall = {}\n"
      "stall_spacing = {}\n",
      time_value(noise.flush_cost), noise.flush_sigma, time_value(noise.least_stall),
      time_value(noise.longest_stall), size_value(noise.stall_spacing));
}

}  // namespace

devices::Model parse_drive(std::string_view text, const std::string& path) {
  const toml::table root = parse_toml(text, path);
  if (root.empty())
    throw std::runtime_error(path +
                             ": this is empty; 'fastdrain-emu presets table1' prints a model");
  TomlTable table(root);
  devices::Model spec;
  if (const auto base = table.get("base")) {
    const auto preset = devices::find_preset(base->text());
    if (!preset) base->fail("a name that 'fastdrain-emu presets' lists");
    spec = *preset;
  }
  spec.name = std::filesystem::path(path).stem();
  read_geometry(table, spec);
  read_timing(table, spec);
  read_behaviour(table, spec);
  if (const auto slc = table.get("slc")) read_slc(TomlTable(*slc), spec.slc);
  if (const auto upkeep = table.get("upkeep")) read_upkeep(TomlTable(*upkeep), spec.upkeep);
  if (const auto controller = table.get("controller"))
    read_controller(TomlTable(*controller), spec.controller);
  if (const auto noise = table.get("noise")) read_noise(TomlTable(*noise), spec.noise);
  if (const auto volume = table.get("volume")) read_volume(TomlTable(*volume), spec);
  if (const auto disk = table.get("disk")) read_disk(TomlTable(*disk), spec);
  table.reject_unknown_keys();
  if (const auto cause = spec.impossibility()) throw std::runtime_error(path + ": " + *cause);
  return spec;
}

devices::Model load_drive(const std::string& preset_or_path) {
  if (const auto preset = devices::find_preset(preset_or_path)) return *preset;
  if (!std::filesystem::exists(preset_or_path)) {
    throw std::runtime_error(
        fmt::format("'{}' is neither a file nor a preset; 'fastdrain-emu presets' lists those",
                    preset_or_path));
  }
  return parse_drive(read_file(preset_or_path), preset_or_path);
}

std::string to_toml(const devices::Model& spec) {
  std::string text;
  const auto add = [&](const char* key, const auto& value) {
    text += fmt::format("{} = {}\n", key, value);
  };
  if (!spec.is_flash()) {
    add("capacity", size_value(spec.capacity));
    if (!spec.has_buffer()) return text + traits_toml(spec);
    add("buffer", size_value(spec.buffer));
    add("link_rate", size_value(spec.link_rate * 1s));
    add("command_overhead", time_value(spec.command_overhead));
    add("volatile_cache", spec.volatile_cache);
    return text + traits_toml(spec);
  }
  add("channels", spec.channels);
  add("dies_per_channel", spec.dies_per_channel);
  add("planes", spec.planes);
  add("bits_per_cell", spec.bits_per_cell);
  add("wordlines_per_block", spec.wordlines_per_block);
  add("page", size_value(spec.page));
  add("capacity", size_value(spec.capacity));
  add("over_provisioning", spec.over_provisioning);
  add("buffer", size_value(spec.buffer));
  add("lsb_only_limit", size_value(spec.lsb_only_limit));
  add("read", times_value(spec.read));
  add("program", times_value(spec.program));
  add("erase", time_value(spec.erase));
  add("command_overhead", time_value(spec.command_overhead));
  add("channel_rate", size_value(spec.channel_rate * 1s));
  add("link_rate", size_value(spec.link_rate * 1s));
  add("program_suspend", spec.program_suspend);
  add("erase_suspend", spec.erase_suspend.value_or(spec.program_suspend));
  add("volatile_cache", spec.volatile_cache);
  add("high_watermark", spec.high_watermark);
  add("low_watermark", spec.low_watermark);
  add("firmware", '"' + flash::kFirmwareNames(spec.firmware) + '"');
  add("collection", '"' + flash::kCollectionNames(spec.collection) + '"');
  add("free_blocks", spec.free_blocks);
  add("wear_spread", spec.wear_spread);
  add("idle_after", time_value(spec.idle_after));
  return text + slc_toml(spec) + upkeep_toml(spec.upkeep) + controller_toml(spec.controller) +
         traits_toml(spec);
}

}  // namespace fastdrain::emu
