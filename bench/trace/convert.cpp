#include "bench/trace/convert.h"

#include "bench/trace/input/own_format.h"

namespace fastdrain::trace {
namespace {

// fio and MQSim know targets by number. A path from the trace would have fio overwrite that file.
class NumberedExport {
 public:
  NumberedExport(Export format, Catalog& catalog) : format_(format), catalog_(catalog) {}

  std::string row(Request request) {
    const bool fio = format_ == Export::kFio;
    if ((!fio && !request.moves_data()) || (request.op != Op::kFlush && request.size == Bytes{})) {
      ++catalog_.notes["Requests that the format cannot hold"];
      return {};
    }
    if (request.op != Op::kFlush && !request.has_offset())
      ++catalog_.notes["Requests with no offset, which got 0"];
    request.offset = std::max(request.offset, Bytes{});
    const auto [entry, added] = numbers_.try_emplace(request.target, numbers_.size());
    return fio ? fio_row(request, entry->second, added) : mqsim_row(request, entry->second);
  }

  [[nodiscard]] std::string trailer() const {
    std::string text;
    for (size_t i = 0; format_ == Export::kFio && i < numbers_.size(); ++i)
      text += fmt::format("{} target{} close\n", last_ / 1us, i);
    return text;
  }

 private:
  std::string fio_row(const Request& request, size_t number, bool first) {
    constexpr Names<Op, 4> kActions{{"read", "write", "sync", "trim"}};
    last_ = request.time;
    const std::string start = fmt::format("{} target{}", request.time / 1us, number);
    std::string text = first ? fmt::format("{0} add\n{0} open\n", start) : "";
    // fio's length has 32 bits.
    Bytes done;
    if (request.size > 1_GiB) ++catalog_.notes["Requests that were split at 1 GiB"];
    do {
      const Bytes piece = std::min(request.size - done, 1_GiB);
      text += fmt::format("{} {} {} {}\n", start, kActions(request.op),
                          (request.offset + done).count, piece.count);
      done += piece;
    } while (done < request.size);
    return text;
  }

  std::string mqsim_row(const Request& request, size_t number) {
    const int64_t first = request.offset.count / kSector.count;
    const int64_t sectors = ((request.offset + request.size).count - 1) / kSector.count - first + 1;
    if (kSector * sectors != request.size)
      ++catalog_.notes["Requests that were rounded to whole sectors"];
    return fmt::format("{} {} {} {} {}\n", request.time.count(), number, first, sectors,
                       request.op == Op::kRead ? 1 : 0);
  }

  Export format_;
  Catalog& catalog_;
  absl::flat_hash_map<uint32_t, size_t> numbers_;
  Duration last_{};
};

}  // namespace

int64_t convert(Reader& reader, Export format, const std::function<void(std::string_view)>& write) {
  Catalog& catalog = reader.catalog();
  NumberedExport numbered(format, catalog);
  const bool own = format == Export::kFastdrain;
  std::string text = own                      ? own_header(reader.level(), catalog.has_labels)
                     : format == Export::kFio ? "fio version 3 iolog\n"
                                              : "";
  int64_t count = 0;
  reader.for_each([&](const Request& request) {
    std::string row =
        own ? own_row(request, reader.level(), catalog.targets[request.target], reader.timed())
            : numbered.row(request);
    if (own && catalog.has_labels) row = with_label(row, catalog.labels[request.label], catalog);
    count += row.empty() ? 0 : 1;
    text += row;
    if (std::ssize(text) > (64_KiB).count) write(std::exchange(text, {}));
  });
  write(text + (own ? own_trailer(catalog.lost_events) : numbered.trailer()));
  return count;
}

}  // namespace fastdrain::trace
