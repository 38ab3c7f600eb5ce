#include "nvme-emu/spec_file.h"

#include "fastdrain/files.h"
#include "fastdrain/toml_reader.h"

namespace fastdrain::emu {
namespace {

constexpr Bytes kLargest = 1_GiB * (1 << 20);

flash::PageTimes page_times(const TomlValue& value) {
  const auto items = value.list();
  if (items.size() != 3) value.fail("three times: for LSB, CSB and MSB pages");
  return {items[0].duration(1us, 1s), items[1].duration(1us, 1s), items[2].duration(1us, 1s)};
}

BytesPerSecond rate(const TomlValue& value) { return value.bytes(1_MiB, 1024_GiB) / 1s; }
int count(const TomlValue& value, int most) { return static_cast<int>(value.integer(1, most)); }

void read_geometry(TomlTable& table, flash::DriveSpec& spec) {
  if (const auto v = table.get("channels")) spec.channels = count(*v, 64);
  if (const auto v = table.get("dies_per_channel")) spec.dies_per_channel = count(*v, 64);
  if (const auto v = table.get("planes")) spec.planes = count(*v, 8);
  if (const auto v = table.get("wordlines_per_block")) spec.wordlines_per_block = count(*v, 65536);
  if (const auto v = table.get("page")) spec.page = v->bytes(2_KiB, 128_KiB);
  if (const auto v = table.get("capacity")) {
    const double share = spec.lsb_only_limit / spec.capacity;
    spec.capacity = v->bytes(16_MiB, kLargest);
    spec.lsb_only_limit = {std::llround(share * spec.capacity.real())};
  }
  if (const auto v = table.get("buffer")) spec.buffer = v->bytes(4_KiB, 64_GiB);
  if (const auto v = table.get("lsb_only_limit")) spec.lsb_only_limit = v->bytes({}, kLargest);
  if (const auto v = table.get("slc_cache")) spec.slc_cache = v->bytes({}, kLargest);
}

void read_behaviour(TomlTable& table, flash::DriveSpec& spec) {
  if (const auto v = table.get("read")) spec.read = page_times(*v);
  if (const auto v = table.get("program")) spec.program = page_times(*v);
  if (const auto v = table.get("erase")) spec.erase = v->duration(0s, 1s);
  if (const auto v = table.get("command_overhead")) spec.command_overhead = v->duration(0s, 1s);
  if (const auto v = table.get("channel_rate")) spec.channel_rate = rate(*v);
  if (const auto v = table.get("link_rate")) spec.link_rate = rate(*v);
  if (const auto v = table.get("volatile_cache")) spec.volatile_cache = v->boolean();
  if (const auto v = table.get("program_suspend")) spec.program_suspend = v->boolean();
  if (const auto v = table.get("high_watermark")) spec.high_watermark = v->fraction();
  if (const auto v = table.get("low_watermark")) spec.low_watermark = v->fraction();
  if (const auto v = table.get("firmware")) spec.firmware = v->choice(flash::kFirmwareNames);
}

}  // namespace

flash::DriveSpec parse_drive(std::string_view text, const std::string& path) {
  const toml::table root = parse_toml(text, path);
  TomlTable table(root);
  flash::DriveSpec spec;
  if (const auto base = table.get("base")) {
    const auto preset = flash::find_preset(base->text());
    if (!preset) base->fail("a name that 'fastdrain-emu presets' lists");
    spec = *preset;
  }
  spec.name = std::filesystem::path(path).stem();
  read_geometry(table, spec);
  read_behaviour(table, spec);
  table.reject_unknown_keys();
  if (const auto cause = spec.impossibility()) throw std::runtime_error(path + ": " + *cause);
  return spec;
}

flash::DriveSpec load_drive(const std::string& preset_or_path) {
  if (const auto preset = flash::find_preset(preset_or_path)) return *preset;
  if (!std::filesystem::exists(preset_or_path)) {
    throw std::runtime_error(
        fmt::format("'{}' is neither a file nor a preset; 'fastdrain-emu presets' lists those",
                    preset_or_path));
  }
  return parse_drive(read_file(preset_or_path), preset_or_path);
}

}  // namespace fastdrain::emu
