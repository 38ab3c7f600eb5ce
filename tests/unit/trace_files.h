// Traces that a test spells out, as files.
#pragma once

#include <fstream>

#include "bench/trace/input/reader.h"
#include "tests/unit/kernel_tree.h"

namespace fastdrain::trace {

class TraceTest : public KernelTreeTest {
 protected:
  std::string file(const std::string& contents, const std::string& name = "trace") {
    std::string path = files().path("/" + name);
    std::ofstream(path, std::ios::binary) << contents;
    return path;
  }

  // A line for each request: microseconds, op, target, offset, size and any latency.
  static std::string listing(Reader& reader) {
    std::string text;
    reader.for_each([&](const Request& request) {
      text += fmt::format("{} {} {} {} {}", request.time / 1us, kOpNames(request.op),
                          reader.catalog().targets[request.target].name, request.offset.count,
                          request.size.count);
      text += request.has_latency() ? fmt::format(" {}\n", request.latency / 1us) : "\n";
    });
    return text;
  }

  // Or the error.
  std::string read(const std::string& contents, const ReadOptions& options = {}) {
    try {
      Reader reader({file(contents)}, options);
      return listing(reader);
    } catch (const std::runtime_error& error) {
      return error.what();
    }
  }
};

}  // namespace fastdrain::trace
