#include "nvme-emu/state/history_file.h"

#include "fastdrain/json_files.h"
#include "nvme-emu/state/q_table_file.h"

namespace fastdrain::emu {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;

constexpr int kHistoryVersion = 1;
constexpr const char* kDamaged = "is damaged";

// Erase counts mean the same on any drive that has the same blocks.
json layout_of(const flash::DriveSpec& spec) {
  return {{"dies", spec.dies()},
          {"blocks_per_die", spec.blocks_per_die()},
          {"block_bytes", spec.block().count}};
}

// Empty if it is not whole.
std::optional<flash::History> decode(const json& stored, const flash::DriveSpec& spec) {
  // With room to count on. No flash lasts a thousandth of it.
  const auto is_count = [](const json& n) { return n.is_number_unsigned() && n <= INT32_MAX; };
  const json& erases = stored.at("erases");
  if (std::ssize(erases) != spec.blocks() || !std::ranges::all_of(erases, is_count))
    return std::nullopt;
  flash::History history{.erases = erases};
  if (stored.contains("q_values")) {
    if (!is_q_table(stored["q_values"])) return std::nullopt;
    history.learning.q_table = stored["q_values"].get<flash::QTable>();
  }
  if (stored.contains("lifetimes")) {
    const auto& numbers = stored["lifetimes"].get_to(history.learning.lifetimes);
    if (numbers.size() != flash::kLifetimeNumbers || std::ranges::min(numbers) < 0)
      return std::nullopt;
  }
  return history;
}

StoredHistory set_aside(const fs::path& path, const std::string& cause) {
  fs::path aside;
  for (int number = 1; fs::exists(aside = fmt::format("{}.{}", path.string(), number));) ++number;
  fs::rename(path, aside);
  return {{},
          fmt::format("{} {}, and is now {}. Wear and learning start afresh; no data is affected.",
                      path.string(), cause, aside.filename().string())};
}

}  // namespace

fs::path history_path_of(const fs::path& image) {
  return fs::weakly_canonical(fs::absolute(image)) += ".fastdrain-state";
}

StoredHistory load_history(const fs::path& path, const flash::DriveSpec& spec, bool image_is_new) {
  if (!fs::exists(path)) return {};
  if (image_is_new) return set_aside(path, "is left from an earlier image");
  try {
    const json stored = load_versioned(path, kHistoryVersion);
    if (stored.at("layout") != layout_of(spec))
      return set_aside(path, "is of a drive with other blocks, " + stored.at("drive").dump());
    const auto history = decode(stored, spec);
    return history ? StoredHistory{*history, {}} : set_aside(path, kDamaged);
  } catch (const json::exception&) {
    return set_aside(path, kDamaged);
  }
}

void save_history(const fs::path& path, const flash::DriveSpec& spec,
                  const flash::History& history) {
  json stored{{"version", kHistoryVersion},
              {"drive", spec.name},
              {"layout", layout_of(spec)},
              {"erases", history.erases}};
  if (history.learning.q_table) stored["q_values"] = *history.learning.q_table;
  if (!history.learning.lifetimes.empty()) stored["lifetimes"] = history.learning.lifetimes;
  replace_file_durably(path, to_text(stored) + "\n");
}

}  // namespace fastdrain::emu
