#include "daemon/status/protection.h"

namespace fastdrain {

Protection protection_of(const ProtectionFacts& drive) {
  if (drive.switched_off) return {"none", "FastDrain is switched off", "run 'fastdrainctl on'"};
  if (drive.level == "module" && drive.zoned) {
    return {"none", "it is zoned and needs its writes in order, so it is left alone",
            "give the database another drive", true};
  }
  if (drive.policy != "pace") {
    return {drive.policy == "switch" ? "partly" : "none", "its policy is " + drive.policy,
            "set it to pace"};
  }
  if (drive.level == "none")
    return {"none", "there is neither the module nor cgroup limits", kLoadTheModule};
  if (!drive.trouble.empty()) return {"none", drive.trouble, "see the daemon's log", true};
  if (drive.mode == "yield") {
    return {"none", "pacing helped nobody, and has stopped for now",
            "limit what floods it out of reach, such as swap or a RAID resync", true};
  }
  if (drive.bulk_out_of_reach)
    return {"none", "no cgroup limit can reach what floods it now", kLoadTheModule};
  if (drive.level == "cgroup") {
    return {"partly", "cgroup limits are coarse, and need the flood in a cgroup of its own",
            kLoadTheModule};
  }
  if (drive.flush_denied) {
    return {"partly", "the daemon may not flush it, so rare commits still wait",
            "give the daemon access to the device", true};
  }
  return {"protected"};
}

}  // namespace fastdrain
