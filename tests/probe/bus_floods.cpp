#include <fmt/core.h>
#include <sdbus-c++/sdbus-c++.h>
#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "daemon/bus/api.h"
#include "fastdrain/owned.h"
#include "tests/probe/probe.h"

namespace fastdrain::probe {
namespace {

// 'a' for accepted, 'l' for limited, 'd' for denied.
char outcome_of(sdbus::IProxy& proxy, const std::string& method) {
  try {
    auto call =
        proxy.createMethodCall(method == "GetManagedObjects" ? "org.freedesktop.DBus.ObjectManager"
                               : method == "ListThreads"     ? bus::kDriveInterface
                                                             : bus::kDaemonInterface,
                               method);
    if (method == "SetPolicy") call << "pace";
    proxy.callMethod(call);
    return 'a';
  } catch (const sdbus::Error& error) {
    if (error.getName() == bus::kLimitsExceeded) return 'l';
    if (error.getName() == bus::kAccessDenied) return 'd';
    throw;
  }
}

void print_outcomes(const std::string& outcomes) {
  const auto count = [&](char kind) { return std::ranges::count(outcomes, kind); };
  fmt::print("{{\"accepted\": {}, \"limited\": {}, \"denied\": {}}}\n", count('a'), count('l'),
             count('d'));
  std::fflush(stdout);
}

}  // namespace

void flood_with_calls(const std::string& method, const std::string& drive, int count) {
  const auto connection = sdbus::createSystemBusConnection();
  const auto proxy = sdbus::createProxy(
      *connection, bus::kService,
      bus::kDaemonPath + (method == "ListThreads" ? "/drives/" + drive : std::string()));
  std::string outcomes;
  for (int i = 0; i < count; ++i) outcomes += outcome_of(*proxy, method);
  print_outcomes(outcomes);
}

void flood_with_holds(int count) {
  std::array<int, 2> ends{};
  check(pipe(ends.data()), "pipe");
  std::string outcomes(count, '?');
  for (char& outcome : outcomes) {
    if (check(fork(), "fork") == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      {  // the bus allows a user only 256 connections
        const auto connection = sdbus::createSystemBusConnection();
        outcome =
            outcome_of(*sdbus::createProxy(*connection, bus::kService, bus::kDaemonPath), "Hold");
      }
      check(write(ends[1], &outcome, 1), "pipe");
      pause();
    }
    check(read(ends[0], &outcome, 1), "pipe");
  }
  print_outcomes(outcomes);
  pause();
}

}  // namespace fastdrain::probe
