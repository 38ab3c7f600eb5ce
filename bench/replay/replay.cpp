#include "bench/replay/replay.h"

namespace fastdrain::replay {

bool ReplayedStep::agrees() const {
  const policy::Decision& then = recorded->decision;
  if (then.profile != decision.profile || then.flush != decision.flush ||
      then.next_look != decision.next_look)
    return false;
  if (!then.pace || !decision.pace) return !then.pace && !decision.pace;
  const auto near = [](double a, double b) { return std::abs(a - b) <= 1e-4 * std::abs(a); };
  return near(then.pace->rate.value, decision.pace->rate.value) &&
         near(then.pace->window.real(), decision.pace->window.real()) &&
         then.pace->step == decision.pace->step && then.pace->skips_wbt == decision.pace->skips_wbt;
}

std::vector<ReplayedStep> replay(const std::deque<recorder::Segment>& segments) {
  std::vector<ReplayedStep> steps;
  for (const recorder::Segment& segment : segments) {
    policy::Controller controller = segment.start;
    for (const recorder::Step& step : segment.steps) {
      policy::Observation seen = step.seen;
      seen.flushes = step.flushes;
      const policy::Decision decision = controller.step(step.settings, seen);
      steps.push_back({&step, decision, controller.drive.tick, controller.law, controller.mode(),
                       controller.supervisor.unpaced});
    }
  }
  return steps;
}

}  // namespace fastdrain::replay
