// Records in JSON as the lines of a CSV table, so that they are read like any other table.
//
// The records are the elements of an array, of an array within the outermost object, or the values
// that follow one another, as in JSON Lines. Their keys are the headings. Only one record at a time
// is held in memory.
#pragma once

#include "bench/trace/input/lines.h"
#include "bench/trace/input/request.h"

namespace fastdrain::trace {

// Begins the line of a record that is not valid JSON.
inline constexpr char kDamagedRecord = '\x01';

// Null unless `text`, of which nothing has been read yet, begins like JSON.
std::unique_ptr<Lines> open_json_rows(Lines& text, Catalog& catalog);

}  // namespace fastdrain::trace
