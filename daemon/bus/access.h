// Who calls, whether they call too often, and whether polkit lets them.
#pragma once

#include "daemon/bus/sdbus.h"
#include "fastdrain/units.h"

namespace fastdrain::bus {

struct Caller {
  std::string name;  // unique on the bus
  uid_t uid;
  pid_t pid;
};

// Root is never limited and needs no polkit, so that it can steer a machine that is in trouble.
class Access {
 public:
  explicit Access(sdbus::IConnection& connection);

  // For the call that `object` is answering. Throws LimitsExceeded.
  Caller admit(const sdbus::IObject& object);

  // `refusal` is null if the caller may. The answer can take as long as a password does.
  using Verdict = std::function<void(const sdbus::Error* refusal)>;
  void authorise(const Caller& caller, const std::string& action, const Verdict& verdict);

 private:
  struct Account {
    Instant paid_until;  // each call moves it on; a user may run only so far ahead of the clock
    int pending = 0;
  };

  std::map<uid_t, Account> accounts_;
  std::unique_ptr<sdbus::IProxy> bus_;
  std::unique_ptr<sdbus::IProxy> polkit_;
};

}  // namespace fastdrain::bus
