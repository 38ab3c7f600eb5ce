#include "nvme-emu/state/q_table_file.h"

#include "fastdrain/json_files.h"

namespace fastdrain::emu {

bool is_q_table(const nlohmann::json& rows) {
  const auto whole = [](const nlohmann::json& row) {
    return row.size() == flash::kQActions &&
           std::ranges::all_of(row, [](float value) { return std::isfinite(value); });
  };
  return rows.size() == flash::kQStates && std::ranges::all_of(rows, whole);
}

flash::QTable load_q_table(const std::string& path) {
  std::string cause =
      fmt::format("it needs {} rows of {} numbers", flash::kQStates, flash::kQActions);
  try {
    const nlohmann::json rows = load_versioned(path, 1).at("q_values");
    if (is_q_table(rows)) return rows;
  } catch (const nlohmann::json::exception& error) {
    cause = fault_in_words(error);
  }
  throw std::runtime_error(
      fmt::format("{} is not a Q-table: {}; 'fastdrain-bench simulate --save-q-table' writes one",
                  path, cause));
}

void save_q_table(const std::string& path, const flash::QTable& table) {
  replace_file_durably(path, to_text({{"version", 1}, {"q_values", table}}) + "\n");
}

}  // namespace fastdrain::emu
