// Bringing emulated drives up and down. Each has a record under /run/fastdrain-emu.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "nvme-emu/flash/ftl.h"
#include "nvme-emu/target/nvmet.h"

namespace fastdrain::emu {

struct UpOptions {
  std::string name = "emu0";
  std::string drive = "table1-8th";
  std::optional<flash::Firmware> firmware;
  std::optional<flash::SlcPolicyKind> slc_policy;
  std::string q_table;
  flash::Start start;
  std::optional<Bytes> size;
  std::string image;
  target::Transport transport = target::Transport::kLoop;
  uint16_t port = 4420;
  bool no_hints = false;
  bool garble_status = false;
  bool sparse = false;
};

// Leaves a server running in the background, and returns the drive's record.
nlohmann::json bring_up(const UpOptions& options);
// Refuses a drive in use unless forced. Also clears away what a killed server left behind.
void bring_down(const std::string& name, bool force);
// The device vanishes, and what was not durable is lost. Unless it stays off, it then comes back,
// perhaps under another name. Returns the record, with the bytes lost.
nlohmann::json cut_power(const std::string& name, bool stay_off);

std::vector<std::string> drive_names();
// The record, and the live state if the server answers.
nlohmann::json drive_status(const std::string& name);

}  // namespace fastdrain::emu
