// Usage: trace-speed FASTDRAIN-TRACE
// Times the reader and 'analyze' beside mawk, on generated MSR rows in the page cache.
#include <fmt/os.h>

#include <filesystem>
#include <random>

#include "bench/report/cost.h"
#include "bench/report/table.h"
#include "bench/trace/input/reader.h"

namespace fastdrain::trace {
namespace {

constexpr int kRounds = 5;

// A third reads, a quarter sequential, 512 B to 64 KiB, and otherwise uniform over `space`: no
// hot spot makes it easy for a cache.
void generate(const std::string& path, int64_t rows, Bytes space) {
  constexpr std::array kSizes{512, 2048, 4096, 4096, 4096, 4096, 8192, 16384, 32768, 65536};
  std::mt19937_64 random(1);
  auto file = fmt::output_file(path);
  uint64_t time = 128'166'372'000'000'000;
  for (uint64_t offset = 0; rows-- > 0;) {
    const int size = kSizes[random() % kSizes.size()];
    if (random() % 4 != 0) offset = random() % (space.u64() / 4096) * 4096;
    time += random() % 200'000;
    const char* op = random() % 3 == 0 ? "Read" : "Write";
    file.print("{},hm,0,{},{},{},{}\n", time, op, offset, size, 500 + random() % 20'000);
    offset += size;
  }
}

std::vector<std::string> compare(const char* program, const std::string& path, int64_t rows,
                                 Bytes space) {
  generate(path, rows, space);
  bench::Cost mawk;
  bench::Cost reader;
  bench::Cost analysis;
  for (int round = 0; round < kRounds; ++round) {
    measure(mawk, [&] {
      _exit(
          execlp("mawk", "mawk", "-F,", "{ sum += $6 } END { print sum }", path.c_str(), nullptr));
    });
    measure(reader, [&] {
      int64_t whole = 0;
      Reader({path}).for_each([&](const Request& request) {
        whole += request.has_offset() && request.has_latency() ? 1 : 0;
      });
      _exit(whole == rows ? 0 : 1);
    });
    measure(analysis,
            [&] { _exit(execl(program, program, "analyze", "--json", path.c_str(), nullptr)); });
  }
  std::filesystem::remove(path);
  using bench::figure_text;
  return {std::to_string(rows),
          to_string(space),
          figure_text(mawk.seconds),
          figure_text(reader.seconds),
          figure_text(mawk.seconds / reader.seconds),
          figure_text(analysis.seconds),
          figure_text(analysis.seconds / mawk.seconds),
          to_string(analysis.memory)};
}

}  // namespace
}  // namespace fastdrain::trace

int main(int argc, char** argv) try {
  using namespace fastdrain;
  if (argc != 2) throw std::runtime_error("name the program fastdrain-trace");
  const std::string path = fmt::format("{}.{}.csv", argv[0], getpid());
  bench::Table table{{"Rows", "Over", "mawk, s", "Reader, s", "mawk/reader", "analyze, s",
                      "analyze/mawk", "Memory"},
                     0};
  for (const Bytes space : {2_GiB, 64_GiB, 2048_GiB}) {
    for (const int64_t rows : {1'000'000, 10'000'000})
      table.rows.push_back(trace::compare(argv[1], path, rows, space));
  }
  fmt::print("{}", bench::table_text(table));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "trace-speed: %s\n", error.what());
  return 1;
}
