// 'convert': a trace in another format.
#pragma once

#include "bench/trace/input/reader.h"

namespace fastdrain::trace {

enum class Export : uint8_t { kFastdrain, kFio, kMqsim };
inline constexpr Names<Export, 3> kExportNames{{"fastdrain", "fio", "mqsim"}};

// Passes the text on in pieces, and returns the number of requests in it. What the format cannot
// hold is noted in the reader's catalog.
int64_t convert(Reader& reader, Export format, const std::function<void(std::string_view)>& write);

}  // namespace fastdrain::trace
