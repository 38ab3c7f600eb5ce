#include "daemon/ctl/trial.h"

#include <poll.h>

#include <csignal>

#include "fastdrain/progress_bar.h"

namespace fastdrain::ctl {
namespace {

constexpr Duration kPoll = 500ms;
volatile std::sig_atomic_t interrupted = 0;

}  // namespace

TrialOutcome run_trial(const Client& client, Duration length) {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(length);
  client.begin_trial(seconds);
  const Instant began = Clock::now();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP})
    std::signal(signal, [](int) { interrupted = 1; });
  fmt::print(stderr, "Alternating observe and pace for {} s. Keep the usual load running.\n",
             seconds.count());

  ProgressBar bar;
  while (interrupted == 0) {
    const nlohmann::json status = client.status(false);
    if (!status.at("trial")) break;
    bar.show(fmt::format("{:<7}", status.value("policy", "")), (Clock::now() - began) / 1ms,
             seconds / 1ms);
    poll(nullptr, 0, kPoll / 1ms);
  }
  const bool complete = Clock::now() - began >= seconds - kPoll;
  client.end_trial();
  return {client.list("ListTrialPhases"), complete};
}

}  // namespace fastdrain::ctl
