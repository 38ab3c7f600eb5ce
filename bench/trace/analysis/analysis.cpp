#include "bench/trace/analysis/analysis.h"

#include "bench/trace/analysis/file_use.h"
#include "bench/trace/analysis/space.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

constexpr int kResultVersion = 1;

struct Pass {
  void add(const Request& request, Level level, const Catalog& catalog) {
    ++by_op[static_cast<size_t>(request.op)];
    if (!request.moves_data()) return;
    sizes.add(request);
    timeline.add(request);
    reuse.advance(request);
    if (request.has_offset()) space.add(request, level == Level::kBlock ? &reuse : nullptr);
    if (level == Level::kFile) files.add(request, catalog.targets[request.target], reuse);
  }

  [[nodiscard]] json totals() const {
    const Tally reads = sizes.total(Op::kRead);
    const Tally writes = sizes.total(Op::kWrite);
    return {{"reads", reads.count},
            {"writes", writes.count},
            {"flushes", by_op[static_cast<size_t>(Op::kFlush)]},
            {"discards", by_op[static_cast<size_t>(Op::kDiscard)]},
            {"bytes_read", reads.bytes},
            {"bytes_written", writes.bytes},
            {"read_share", ratio(reads.count, reads.count + writes.count)},
            {"read_share_of_bytes",
             ratio(reads.bytes, Bytes{reads.bytes}.real() + Bytes{writes.bytes}.real())},
            {"read_write_ratio", ratio(reads.count, writes.count)},
            {"read_write_ratio_of_bytes", ratio(reads.bytes, writes.bytes)},
            {"sizes", sizes.classes()}};
  }

  std::array<int64_t, 4> by_op{};
  RequestSizes sizes;
  Timeline timeline;
  Reuse reuse;
  Space space;
  FileUse files;
};

}  // namespace

json describe_input(Reader& reader) {
  return {{"version", kResultVersion},
          {"format", reader.format()},
          {"level", kLevelNames(reader.level())},
          {"lost_events", reader.catalog().lost_events},
          {"notes", reader.catalog().notes}};
}

json analyze(Reader& reader, const std::vector<std::string>& directories) {
  Catalog& catalog = reader.catalog();
  const Level level = reader.level();
  Pass pass;
  for (auto batch = reader.next(); !batch.empty(); batch = reader.next()) {
    for (; !batch.empty(); batch = batch.subspan(1)) {
      pass.space.prefetch(batch);
      pass.add(batch.front(), level, catalog);
    }
  }

  json result = pass.totals();
  result["unavailable"] = json::object();
  const auto give = [&](const char* key, const json& figure, const char* otherwise) {
    result[key] = figure;
    if (figure.is_null()) result["unavailable"][key] = otherwise;
  };
  constexpr const char* kNoTimes = "the trace has no times";
  constexpr const char* kNoOffsets = "the trace has no offsets";
  constexpr const char* kNoLatency = "the trace has no latencies";
  const bool timed = reader.timed();
  give("rates", timed ? pass.timeline.rates() : json(), kNoTimes);
  give("bursts", timed ? pass.timeline.bursts() : json(), kNoTimes);
  give("queue", timed ? pass.timeline.queue() : json(), timed ? kNoLatency : kNoTimes);
  give("latency", pass.sizes.latency(), kNoLatency);
  give("sequential", pass.space.sequentiality(), kNoOffsets);
  give("locality", pass.space.locality(catalog), kNoOffsets);

  auto tree = list_trees(directories, catalog.notes);
  const json touched_tree = pass.files.touched_in_tree(catalog, tree);
  const char* no_files = "the trace names no files";
  const bool with_tree = !directories.empty();
  give("files", pass.files.files(catalog), no_files);
  const bool has_files = !result["files"].is_null();
  give("touched", pass.files.touched(catalog),
       has_files ? "the trace gives no file's size" : no_files);
  give("touched_of_tree", with_tree && has_files ? touched_tree : json(),
       has_files ? "no directory was named" : no_files);
  if (with_tree) result["tree"] = describe_files(std::move(tree));

  json footprint = pass.reuse.footprint();
  const bool has_objects = footprint["objects"] > 0;
  const char* no_objects = level == Level::kFile ? no_files : kNoOffsets;
  if (level == Level::kFile) pass.files.complete_footprint(catalog, footprint);
  give("footprint", has_objects ? footprint : json(), no_objects);
  give("footprint_by_window", has_objects && timed ? pass.reuse.footprints_by_window() : json(),
       timed ? no_objects : kNoTimes);
  give("dependencies", has_objects ? pass.reuse.dependencies(timed) : json(), no_objects);
  result.update(describe_input(reader));
  return result;
}

json analyze_trees(const std::vector<std::string>& directories) {
  Catalog catalog;
  const json tree = describe_files(list_trees(directories, catalog.notes));
  return {{"version", kResultVersion}, {"tree", tree}, {"notes", catalog.notes}};
}

}  // namespace fastdrain::trace
