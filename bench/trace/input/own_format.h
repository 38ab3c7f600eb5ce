// FastDrain's own format: a CSV table, and comments that say more. docs/lab/traces.md describes it.
#pragma once

#include "bench/trace/input/source.h"

namespace fastdrain::trace {

// `usual` is the level that is read by default.
std::string own_header(Level usual, bool labelled = false);
std::string own_row(const Request& request, Level level, const Target& target, bool timed = true);
// Adds the columns of a labelled trace to a row.
std::string with_label(std::string row, const Label& label, const Catalog& catalog);
std::string own_trailer(int64_t lost_events);

void refuse_newer_version(const Lines& lines);
Level level_to_read(const TextInput& input);
Level level_in(std::string_view cell);
int64_t lost_events_in(std::string_view comment);

}  // namespace fastdrain::trace
