// A recording as the JSON that 'fastdrainctl dump' saves; docs/developing/controller.md has its
// form.
#pragma once

#include "daemon/recorder/flight_recorder.h"

namespace fastdrain::recorder {

struct Dump {
  std::string release;  // of the daemon that recorded it
  Recording drives;
};

std::string dump_text(const Recording& recording);
// Throws std::runtime_error, which names the file.
Dump load_dump(const std::string& path);

}  // namespace fastdrain::recorder
