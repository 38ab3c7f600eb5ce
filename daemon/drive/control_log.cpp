#include "daemon/drive/control_log.h"

#include "daemon/runtime/log.h"

namespace fastdrain {
namespace {

// The fact that policy::choose_law() went by.
std::string_view why_this_law(const policy::Controller& controller) {
  using policy::Law;
  if (controller.law == Law::kCgroup) return "it is paced through io.max";
  if (controller.law == Law::kHint) return "it reports the state of its buffer";
  if (controller.law == Law::kSeek) return "it seeks, as a hard disk does";
  if (controller.law == Law::kFlush) return "commits wait for its volatile cache";
  return controller.drive.seen.write_cache ? "only readers wait for it"
                                           : "commits do not wait for its cache";
}

std::string why_this_rung(const policy::Supervisor& supervisor) {
  using policy::Reason;
  const policy::Totals& round = supervisor.above;
  switch (supervisor.reason) {
    case Reason::kBelowFloor:
      return fmt::format("the drive took {}, and can take {} unpaced",
                         to_string(round.throughput()), to_string(supervisor.unpaced));
    case Reason::kWaitersHeld:
      return fmt::format("programs waited {} on average, far longer than the drive took",
                         to_string(round.waits.mean()));
    case Reason::kCrowdedOut:
      return fmt::format("only {} of {} written could be paced", to_string(round.paced),
                         to_string(round.written));
    case Reason::kPacingPaid:
      return "that gave shorter waits, and kept the floor";
    default:
      return "it is time to try again";
  }
}

}  // namespace

void ControlLog::update(const std::string& drive, const policy::Controller& controller) {
  using policy::Rung;
  const bool has_law = controller.drive.flooded && controller.mode() != policy::Mode::kWindow;
  if (has_law && std::exchange(law_, controller.law) != controller.law)
    log("{} gets the {} law: {}", drive, policy::kLawNames(controller.law),
        why_this_law(controller));

  const policy::Supervisor& supervisor = controller.supervisor;
  if (std::exchange(rung_, supervisor.rung) == supervisor.rung) return;
  const std::string why = why_this_rung(supervisor);
  if (rung_ == Rung::kLaw) log("{} is paced by its law again: {}", drive, why);
  if (rung_ == Rung::kWindow) log("{} only gets a bound on the bytes in flight: {}", drive, why);
  if (rung_ == Rung::kOff) {
    warn("pacing {} helps nobody at present: {}; trying again in {}", drive, why,
         to_string(controller.tuning.params.yield_time));
  }
}

}  // namespace fastdrain
