#include "bench/trace/analysis/analysis.h"

#include "bench/trace/analysis/file_use.h"
#include "bench/trace/analysis/space.h"
#include "bench/trace/analysis/users.h"

namespace fastdrain::trace {
namespace {

using nlohmann::json;

constexpr int kResultVersion = 1;

struct Pass {
  Pass(Level level, const Catalog& catalog) : level(level), catalog(catalog), files(level) {}

  void add(const Request& request) {
    ++by_op[static_cast<size_t>(request.op)];
    if (!request.moves_data()) return;
    sizes.add(request);
    timeline.add(request);
    reuse.advance(request);
    if (request.has_offset()) space.add(request, level == Level::kBlock ? &reuse : nullptr);
    if (level == Level::kFile) {
      files.add(request, request.target, catalog, reuse);
    } else {
      reuse.count_traffic(request.size);
    }
    if (catalog.has_labels) add_label(request);
  }

  [[gnu::noinline]] void add_label(const Request& request) {
    const std::optional<uint32_t> file = catalog.labels[request.label].file;
    users.add(request, level == Level::kFile ? request.target : file, catalog);
    if (!file || level == Level::kFile) return;
    reuse_of_files.advance(request);
    files.add(request, *file, catalog, reuse_of_files);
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

  Level level;
  const Catalog& catalog;
  std::array<int64_t, 4> by_op{};
  RequestSizes sizes;
  Timeline timeline;
  Reuse reuse;
  Space space;
  FileUse files;
  Reuse reuse_of_files;  // in a block trace, whose objects are blocks
  Users users;
};

void give(json& result, const char* key, const json& figure, const std::string& otherwise) {
  result[key] = figure;
  if (figure.is_null()) result["unavailable"][key] = otherwise;
}

// A column that was not used may hold just what seems to be missing.
std::string lack_of(const std::string& what, const Catalog& catalog) {
  if (!catalog.unused_columns.empty())
    return fmt::format("no column was read as {}; --columns can name one of those not used", what);
  return what == "files" || what == "users" ? "the trace names no " + what
                                            : "the trace has no " + what;
}

void give_file_figures(json& result, const Pass& pass, Catalog& catalog,
                       const std::vector<std::string>& directories) {
  auto tree = list_trees(directories, catalog.notes);
  const json touched_tree = pass.files.touched_in_tree(catalog, tree, directories);
  const std::string no_files = lack_of("files", catalog);
  give(result, "files", pass.files.files(catalog), no_files);
  const bool has_files = !result["files"].is_null();
  give(result, "active_files", pass.files.active(catalog), no_files);
  give(
      result, "touched", pass.files.touched(catalog),
      has_files ? "the trace gives no file's size; name the files' directory beside it" : no_files);
  give(result, "touched_of_tree", has_files ? touched_tree : json(),
       has_files ? "no directory was named" : no_files);
  if (!directories.empty()) result["tree"] = describe_files(std::move(tree));
}

}  // namespace

json describe_input(Reader& reader) {
  return {{"version", kResultVersion},
          {"format", reader.format()},
          {"level", kLevelNames(reader.level())},
          {"lost_events", reader.catalog().lost_events},
          {"notes", reader.catalog().notes_and_doubts()},
          {"doubts", reader.catalog().doubts},
          {"unused_columns", reader.catalog().unused_columns},
          {"assumed_units", reader.catalog().assumed_units}};
}

json analyze(Reader& reader, const std::vector<std::string>& directories) {
  Catalog& catalog = reader.catalog();
  const Level level = reader.level();
  Pass pass(level, catalog);
  for (auto batch = reader.next(); !batch.empty(); batch = reader.next()) {
    for (; !batch.empty(); batch = batch.subspan(1)) {
      pass.space.prefetch(batch);
      pass.add(batch.front());
    }
  }

  json result = pass.totals();
  result["unavailable"] = json::object();
  const std::string no_times = lack_of("times", catalog);
  const std::string no_offsets = lack_of("offsets", catalog);
  const std::string no_latency = lack_of("latencies", catalog);
  const bool timed = reader.timed();
  give(result, "rates", timed ? pass.timeline.rates() : json(), no_times);
  give(result, "bursts", timed ? pass.timeline.bursts() : json(), no_times);
  give(result, "queue", timed ? pass.timeline.queue() : json(), timed ? no_latency : no_times);
  give(result, "latency", pass.sizes.latency(), no_latency);
  give(result, "sequential", pass.space.sequentiality(), no_offsets);
  give(result, "locality", pass.space.locality(catalog), no_offsets);
  give(result, "users", pass.users.each(), lack_of("users", catalog));
  give_file_figures(result, pass, catalog, directories);

  json footprint = pass.reuse.footprint();
  const bool has_objects = footprint["objects"] > 0;
  const std::string no_objects = level == Level::kFile ? lack_of("files", catalog) : no_offsets;
  if (level == Level::kFile) pass.files.complete_footprint(catalog, footprint);
  give(result, "footprint", has_objects ? footprint : json(), no_objects);
  give(result, "footprint_by_window",
       has_objects && timed ? pass.reuse.footprints_by_window() : json(),
       timed ? no_objects : no_times);
  give(result, "footprint_over_time",
       has_objects && timed ? pass.reuse.footprints_over_time() : json(),
       timed ? no_objects : no_times);
  give(result, "dependencies", has_objects ? pass.reuse.dependencies(timed) : json(), no_objects);
  result.update(describe_input(reader));
  return result;
}

json analyze_trees(const std::vector<std::string>& directories) {
  Catalog catalog;
  const json tree = describe_files(list_trees(directories, catalog.notes));
  return {{"version", kResultVersion}, {"tree", tree}, {"notes", catalog.notes}};
}

}  // namespace fastdrain::trace
