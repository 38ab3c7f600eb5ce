// Alternates observe and pace, and measures each phase.
//
// The daemon keeps the schedule, so that the policy comes back whatever happens to the client.
#pragma once

#include <functional>
#include <optional>

#include "daemon/kernel/exit_watch.h"
#include "daemon/policy/types.h"
#include "daemon/status/report.h"

namespace fastdrain {

class Trial {
 public:
  // Throws std::invalid_argument for a bad length, and std::length_error during another trial.
  void begin(pid_t owner, Duration length, Instant now);
  void advance(Instant now, const std::function<Tallies()>& tallies);
  void end() { owner_exit_.reset(); }

  [[nodiscard]] bool running() const { return owner_exit_.has_value(); }
  [[nodiscard]] bool belongs_to(pid_t pid) const { return pid == owner_; }
  [[nodiscard]] std::optional<policy::Policy> policy() const;
  [[nodiscard]] Instant next_look() const { return running() ? next_look_ : Instant::max(); }
  // Of the latest trial, as far as it got.
  [[nodiscard]] const std::vector<Report>& phases() const { return phases_; }

 private:
  struct Mark {
    Instant time;
    Tallies tallies;
  };

  void record(const Mark& from, const Mark& to);

  pid_t owner_ = 0;
  std::optional<ExitWatch> owner_exit_;
  int64_t count_ = 0;
  int64_t phase_ = 0;
  Duration phase_length_{};
  Instant phase_began_;
  Instant next_look_;
  std::optional<Mark> settled_;
  std::vector<Report> phases_;
};

}  // namespace fastdrain
