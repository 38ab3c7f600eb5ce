// VMware's vscsiStats traces, in which CloudPhysics published its own: little-endian records of
// one of two versions, with no header. Addresses are in sectors, and times in microseconds.
#include "bench/trace/input/source.h"

namespace fastdrain::trace {
namespace {

// Where each field begins in a record.
struct VscsiLayout {
  size_t record_size;
  unsigned version;
  size_t command;  // 2 bytes, and then 2 of which the second is the version
  size_t length;   // 4 bytes; the rest have 8
  size_t sector;
  size_t time;
  std::optional<size_t> latency;
};
constexpr std::array<VscsiLayout, 2> kVscsiLayouts{
    {{40, 2, 0, 8, 16, 24, 32}, {32, 1, 12, 4, 16, 24, std::nullopt}}};

uint64_t little_endian(std::string_view record, size_t at, size_t bytes) {
  uint64_t value = 0;
  while (bytes-- > 0) value = value << 8U | static_cast<uint8_t>(record[at + bytes]);
  return value;
}

bool is_vscsi_record(std::string_view record, const VscsiLayout& layout) {
  return little_endian(record, layout.command, 2) <= UINT8_MAX &&
         little_endian(record, layout.command + 3, 1) == layout.version;
}

class VscsiSource : public Source {
 public:
  VscsiSource(ByteStream& bytes, Catalog& catalog, const ReadOptions& options,
              const VscsiLayout& layout)
      : Source(bytes.name(), catalog, options),
        bytes_(bytes),
        layout_(layout),
        target_(catalog.intern("disk")) {
    traits.format = "vscsi";
  }

 private:
  void fill(std::vector<Request>& requests, size_t count) override {
    std::string record(layout_.record_size, '\0');
    try {
      for (size_t size = 0; requests.size() < count && (size = bytes_.read(record)) > 0;) {
        ++number_;
        if (size < record.size()) throw BadRow("the file ends within it");
        take(record, requests);
      }
    } catch (const BadRow& error) {
      throw std::runtime_error(fmt::format("{}: record {}: {}", name_, number_, error.what()));
    }
  }

  void take(std::string_view record, std::vector<Request>& requests) {
    if (!is_vscsi_record(record, layout_))
      throw BadRow("it is damaged, or of another version than the first");
    const auto op = op_of_scsi_code(little_endian(record, layout_.command, 2));
    if (!op) {
      ++catalog_.notes["Rows with other operations, or none"];
      return;
    }
    const auto time_at = [&](size_t at) -> Duration {
      const uint64_t microseconds = little_endian(record, at, 8);
      if (microseconds >> 51U != 0) throw BadRow("its time is out of range");
      return 1us * static_cast<int64_t>(microseconds);
    };
    Request request{.time = time_at(layout_.time), .target = target_, .op = *op};
    if (layout_.latency) request.latency = time_at(*layout_.latency);
    if (request.moves_data()) {
      request.offset = from_sectors(little_endian(record, layout_.sector, 8));
      request.size = Bytes::of(little_endian(record, layout_.length, 4));
    }
    requests.push_back(request);
    admit(requests);
  }

  ByteStream& bytes_;
  const VscsiLayout& layout_;
  uint32_t target_;
  int64_t number_ = 0;
};

}  // namespace

// There is no magic number, so every whole record of the head must fit, and one must move data.
std::unique_ptr<Source> open_vscsi(ByteStream& bytes, Catalog& catalog,
                                   const ReadOptions& options) {
  for (const VscsiLayout& layout : kVscsiLayouts) {
    bool all_fit = true;
    bool any_request = options.format == "vscsi";
    for (auto rest = bytes.head(); rest.size() >= layout.record_size;
         rest.remove_prefix(layout.record_size)) {
      all_fit &= is_vscsi_record(rest, layout);
      any_request |= op_of_scsi_code(little_endian(rest, layout.command, 2)).has_value();
    }
    if (all_fit && any_request && bytes.head().size() >= layout.record_size)
      return std::make_unique<VscsiSource>(bytes, catalog, options, layout);
  }
  return nullptr;
}

}  // namespace fastdrain::trace
