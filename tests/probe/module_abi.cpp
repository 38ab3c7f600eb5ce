#include "fastdrain/module_abi.h"

#include <fmt/core.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <random>
#include <set>

#include "fastdrain/owned.h"
#include "tests/probe/probe.h"

namespace fastdrain::probe {
namespace {

// A controller that says anything, and knows what the module must answer.
class RandomController {
 public:
  explicit RandomController(const std::string& drive) : drive_(OwnedFd::open(drive, O_RDONLY)) {
    fastdrain_stats stats{};
    expect("STATS before HELLO", FASTDRAIN_STATS, &stats, EPROTO);
    fastdrain_hello hello{FASTDRAIN_ABI_VERSION, FASTDRAIN_MAX_HEARTBEAT_MS, -1, 0};
    expect("HELLO", FASTDRAIN_HELLO, &hello, 0);
  }

  void act() {
    constexpr std::array kActs{&RandomController::bad_hello, &RandomController::watch,
                               &RandomController::pace,      &RandomController::pace,
                               &RandomController::ratios,    &RandomController::ask,
                               &RandomController::limits,    &RandomController::malformed};
    (this->*kActs.at(random_() % kActs.size()))();
  }

  int accepted = 0;
  int refused = 0;

 private:
  void expect(const char* what, unsigned long request, void* argument, int wanted) {
    const int error = ioctl(control_.get(), request, argument) == 0 ? 0 : errno;
    ++(error == 0 ? accepted : refused);
    if (error == wanted) return;
    throw std::runtime_error(
        fmt::format("call {}, {}: errno {}, and not {}", accepted + refused, what, error, wanted));
  }

  // At a bound, beside it, or of any magnitude.
  uint64_t around(uint64_t least, uint64_t most) {
    const uint64_t dropped_bits = random_() % 64;
    const std::array<uint64_t, 9> values{least,
                                         least,
                                         most,
                                         least - 1,
                                         most + 1,
                                         0,
                                         UINT64_MAX,
                                         random_() >> dropped_bits,
                                         least + random_() % (most - least + 1)};
    return values.at(random_() % 2 == 0 ? 8 : random_() % 8);
  }
  // Few, so that they meet again.
  uint32_t any_drive() { return random_() % 4 == 0 ? around(60, FASTDRAIN_MAX_DRIVES - 1) : 0; }

  void bad_hello() {
    fastdrain_hello hello{1, FASTDRAIN_MAX_HEARTBEAT_MS, drive_.get(), 0};
    expect("HELLO with no eventfd", FASTDRAIN_HELLO, &hello, EINVAL);
    hello = {1, FASTDRAIN_MAX_HEARTBEAT_MS + 1 + static_cast<uint32_t>(random_() % 999), -1, 0};
    expect("HELLO with a long deadline", FASTDRAIN_HELLO, &hello, EINVAL);
  }

  void watch() {
    const std::array<std::pair<int, int>, 3> files{
        {{drive_.get(), 0},
         {control_.get(), ENODEV},
         {-1 - static_cast<int>(random_() % 999), EBADF}}};
    const auto [fd, error] = files.at(random_() % files.size());
    fastdrain_watch watch{any_drive(), fd};
    const bool numbered = watch.drive < FASTDRAIN_MAX_DRIVES;
    if (numbered) known_.insert(watch.drive);
    expect("WATCH", FASTDRAIN_WATCH, &watch, numbered ? error : EINVAL);
  }

  void pace() {
    fastdrain_pace pace{};
    pace.drive = any_drive();
    pace.step = around(FASTDRAIN_MIN_STEP, FASTDRAIN_MAX_STEP);
    pace.rate = around(FASTDRAIN_MIN_RATE, FASTDRAIN_MAX_RATE);
    pace.backlog = around(pace.step, FASTDRAIN_MAX_RATE);
    pace.window = around(pace.step, FASTDRAIN_MAX_RATE);
    pace.allowance = around(0, FASTDRAIN_MAX_RATE);
    pace.reserved[random_() % 2] = random_() % 16 == 0 ? 1 : 0;
    pace.flags = random_() % 16 == 0 ? random_() : random_() % 2;
    for (auto& tid : pace.exempt) tid = random_();
    const bool bounded =
        pace.rate >= FASTDRAIN_MIN_RATE && pace.step >= FASTDRAIN_MIN_STEP &&
        pace.step <= FASTDRAIN_MAX_STEP &&
        std::max({pace.rate, pace.backlog, pace.allowance}) <= FASTDRAIN_MAX_RATE &&
        std::min(pace.backlog, pace.window) >= pace.step;
    const bool valid = pace.zero[0] + pace.zero[2] == 0 && pace.flags <= FASTDRAIN_PACE_SKIP_WBT &&
                       (pace.rate == 0 || bounded);
    expect("PACE", FASTDRAIN_PACE, &pace,
           !known_.contains(pace.drive) ? ENOENT
           : valid                      ? 0
                                        : EINVAL);
  }

  void limits() {
    fastdrain_limits limits{};
    limits.drive = any_drive();
    limits.read_step = random_() % 4 == 0 ? 0 : around(FASTDRAIN_MIN_STEP, FASTDRAIN_MAX_STEP);
    limits.read_window = around(0, FASTDRAIN_MAX_RATE);
    limits.discard_burst_us = around(0, FASTDRAIN_MAX_BURST_US);
    limits.discard_gap_percent = around(0, FASTDRAIN_MAX_GAP_PERCENT);
    limits.small_read_window = random_() % 2 == 0 ? 0 : around(1, UINT32_MAX - 1);
    limits.zero[random_() % 2] = random_() % 16 == 0 ? 1 : 0;
    limits.flags = random_() % 16 == 0 ? random_() : random_() % 2;
    const bool bounded = limits.read_step >= FASTDRAIN_MIN_STEP &&
                         limits.read_step <= FASTDRAIN_MAX_STEP &&
                         limits.read_window <= FASTDRAIN_MAX_RATE;
    const bool valid = limits.zero[0] + limits.zero[1] == 0 &&
                       limits.flags <= FASTDRAIN_LIMITS_WHOLE_TURNS &&
                       limits.discard_burst_us <= FASTDRAIN_MAX_BURST_US &&
                       limits.discard_gap_percent <= FASTDRAIN_MAX_GAP_PERCENT &&
                       (limits.read_step == 0 || bounded);
    const int unknown = known_.contains(limits.drive) ? 0 : ENOENT;
    expect("LIMITS", FASTDRAIN_LIMITS, &limits, unknown != 0 || valid ? unknown : EINVAL);
    fastdrain_read_stats stats{};
    stats.drive = limits.drive;
    expect("READ_STATS", FASTDRAIN_READ_STATS, &stats, unknown);
    expect("SMALL_READ_STATS", FASTDRAIN_SMALL_READ_STATS, &stats, unknown);
  }

  void ratios() {
    fastdrain_ratios ratios{static_cast<uint32_t>(around(2, 100)),
                            static_cast<uint32_t>(around(1, 99))};
    const auto [dirty, background] = ratios;
    const bool valid =
        (dirty == 0 && background == 0) || (background > 0 && background < dirty && dirty <= 100);
    expect("RATIOS", FASTDRAIN_RATIOS, &ratios, valid ? 0 : EINVAL);
  }

  void ask() {
    fastdrain_stats stats{};
    uint32_t drive = stats.drive = any_drive();
    const int error = known_.contains(drive) ? 0 : ENOENT;
    expect("STATS", FASTDRAIN_STATS, &stats, error);
    if (random_() % 8 == 0) expect("FORGET", FASTDRAIN_FORGET, &drive, error);
    fastdrain_heartbeat beat{};
    expect("HEARTBEAT", FASTDRAIN_HEARTBEAT, &beat, 0);
    usleep(200);  // lets the drain and the writers meet these settings
  }

  void malformed() {
    fastdrain_pace pace{};
    const unsigned size = sizeof(pace) + 1 + random_() % 999;
    expect("a wrong size", _IOC(_IOC_WRITE, FASTDRAIN_IOCTL_TYPE, 0x44, size), &pace, ENOTTY);
    uint32_t too_long = FASTDRAIN_MAX_HAND_OVER_MS + 1;
    expect("HAND_OVER for too long", FASTDRAIN_HAND_OVER, &too_long, EINVAL);
    expect("no argument", random_() % 2 == 0 ? FASTDRAIN_PACE : FASTDRAIN_HEARTBEAT, nullptr,
           EFAULT);
  }

  OwnedFd drive_;
  OwnedFd control_ = OwnedFd::open(FASTDRAIN_CONTROL_PATH, O_RDWR);
  std::mt19937_64 random_{20261221};
  std::set<uint32_t> known_;
};

}  // namespace

void exercise_module_abi(const std::string& drive, int rounds) {
  RandomController controller(drive);
  for (int i = 0; i < rounds; ++i) controller.act();
  fmt::print("{{\"accepted\": {}, \"refused\": {}}}\n", controller.accepted, controller.refused);
}

}  // namespace fastdrain::probe
