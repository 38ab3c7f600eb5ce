// Any kind of drive, as the live server and the closed loop see it. Like flash::Drive, whose
// contracts hold here too, it has no clock and holds no data.
#pragma once

#include <memory>

#include "nvme-emu/devices/model.h"
#include "nvme-emu/flash/drive.h"

namespace fastdrain::devices {

class Device {
 public:
  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  virtual void submit(Instant now, const flash::Command& command) = 0;
  virtual void advance(Instant now, std::vector<flash::Completion>& completed) = 0;
  [[nodiscard]] virtual std::optional<Instant> next_event() const = 0;
  virtual void cut_power(Instant now) = 0;

  [[nodiscard]] virtual hint::Status status() const = 0;
  [[nodiscard]] virtual const flash::Counters& counters() const = 0;
  // Only flash takes tags, and has an FTL to show.
  virtual void receive(Instant /*now*/, const hint::Tag& /*tag*/) {}
  [[nodiscard]] virtual flash::Drive* flash() { return nullptr; }
};

// For whoever keeps the data; see flash::Drive.
struct Keeper {
  std::function<void(const flash::Command&, flash::Ticket)> on_accepted;
  std::function<void(flash::Page, flash::Ticket)> on_durable;
};

std::unique_ptr<Device> make_device(const Model& spec, const flash::Start& start,
                                    const Keeper& keeper);

// All built-in drives: plain flash, and those that misbehave.
std::vector<Model> all_presets();
std::optional<Model> find_preset(std::string_view name);

}  // namespace fastdrain::devices
