// What the commands of fastdrain-trace do with their arguments, and what they print.
#pragma once

#include "bench/trace/analysis/cache.h"
#include "bench/trace/convert.h"
#include "bench/trace/record.h"
#include "bench/trace/replay.h"

namespace fastdrain::trace {

struct Arguments {
  std::vector<std::string> files;
  ReadOptions read;
  bool as_json = false;
  std::string output;  // the page, or the converted trace
  CacheOptions cache;
  Export to = Export::kFastdrain;
  RecordOptions record;
  ReplayOptions replay;
  bool force = false;
};

void run_analyze(const Arguments& arguments);
void run_compare(const Arguments& arguments);
void run_cache(const Arguments& arguments);
void run_convert(const Arguments& arguments);
void run_record(const Arguments& arguments);
void run_replay(const Arguments& arguments);

}  // namespace fastdrain::trace
