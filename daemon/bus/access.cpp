#include "daemon/bus/access.h"

#include <fmt/core.h>

#include "daemon/bus/api.h"

namespace fastdrain::bus {
namespace {

// 'fastdrainctl status' makes two calls for each drive.
constexpr int kCallsPerSecond = 50;
constexpr int kBurstOfCalls = 200;
// The bus allows a connection 128 open calls, and ours to polkit must leave room for others.
constexpr int kPendingPerUser = 4;
constexpr int kPendingInAll = 64;
constexpr uint32_t kAllowUserInteraction = 1;

using Details = std::map<std::string, sdbus::Variant>;
using PolkitResult = sdbus::Struct<bool, bool, std::map<std::string, std::string>>;

}  // namespace

Access::Access(sdbus::IConnection& connection)
    : bus_(proxy_for(connection, "org.freedesktop.DBus", "/org/freedesktop/DBus")),
      polkit_(proxy_for(connection, "org.freedesktop.PolicyKit1",
                        "/org/freedesktop/PolicyKit1/Authority")) {}

// The bus knows who connected. What procfs says of the caller now could have been changed since.
Caller Access::admit(const sdbus::IObject& object) {
  const std::string sender = sender_of_call(object);
  Details credentials;
  bus_->callMethod("GetConnectionCredentials")
      .onInterface("org.freedesktop.DBus")
      .withArguments(sender)
      .storeResultsTo(credentials);
  Caller caller{sender, credentials.at("UnixUserID").get<uint32_t>(),
                static_cast<pid_t>(credentials.at("ProcessID").get<uint32_t>())};
  if (caller.uid == 0) return caller;

  const Instant now = Clock::now();
  std::erase_if(accounts_, [&](const auto& entry) {
    return entry.second.paid_until < now && entry.second.pending == 0;
  });
  constexpr Duration kPrice = Duration(1s) / kCallsPerSecond;
  Instant& paid_until = accounts_[caller.uid].paid_until;
  if (paid_until > now + kPrice * kBurstOfCalls) {
    throw error_named(kLimitsExceeded,
                      fmt::format("a user may make {} calls a second", kCallsPerSecond));
  }
  paid_until = std::max(paid_until, now) + kPrice;
  return caller;
}

void Access::authorise(const Caller& caller, const std::string& action, const Verdict& verdict) {
  if (caller.uid == 0) return verdict(nullptr);
  int pending = 0;
  for (const auto& [uid, account] : accounts_) pending += account.pending;
  if (accounts_[caller.uid].pending >= kPendingPerUser || pending >= kPendingInAll) {
    throw error_named(kLimitsExceeded, "too many calls are waiting for polkit");
  }

  // By bus name: a process id could be reused, or its process could exec a setuid program.
  const sdbus::Struct<std::string, Details> subject(std::string("system-bus-name"),
                                                    Details{{"name", sdbus::Variant(caller.name)}});
  polkit_->callMethodAsync("CheckAuthorization")
      .onInterface("org.freedesktop.PolicyKit1.Authority")
      .withArguments(subject, action, std::map<std::string, std::string>(), kAllowUserInteraction,
                     std::string())
      .withTimeout(kPasswordPatience)
      .uponReplyInvoke([=, this](Failure error, const PolkitResult& result) {
        --accounts_[caller.uid].pending;
        if (!error && std::get<0>(result)) return verdict(nullptr);
        const sdbus::Error refusal = error_named(
            kAccessDenied,
            fmt::format("that needs root, or the polkit action {}{}", action,
                        error ? " (and polkit failed: " + error->getMessage() + ")" : ""));
        verdict(&refusal);
      });
  ++accounts_[caller.uid].pending;
}

}  // namespace fastdrain::bus
