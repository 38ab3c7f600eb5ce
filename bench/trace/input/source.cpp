#include "bench/trace/input/source.h"

#include <filesystem>

namespace fastdrain::trace {
namespace {

// One of the two units divides the other. A result beyond any limit is cut, so that it still fits.
int64_t in_other_unit(int64_t value, int64_t from, int64_t to) {
  constexpr int64_t kMost = int64_t{1} << 61U;
  if (value < 0) return value;
  return to < from ? value / (from / to) : std::min(value, kMost / (to / from)) * (to / from);
}

}  // namespace

std::optional<Op> op_of_flags(std::string_view rwbs, Bytes size) {
  const std::string flags = lower(rwbs);
  const auto has = [&](char flag) { return flags.find(flag) != flags.npos; };
  if (size == Bytes{}) return flags.starts_with('f') ? std::optional(Op::kFlush) : std::nullopt;
  if (has('d')) return Op::kDiscard;
  if (has('w')) return Op::kWrite;
  return has('r') ? std::optional(Op::kRead) : std::nullopt;
}

// The commands of 6, 10, 12 and 16 bytes.
std::optional<Op> op_of_scsi_code(unsigned code) {
  if (code == 0x08 || code == 0x28 || code == 0xa8 || code == 0x88) return Op::kRead;
  if (code == 0x0a || code == 0x2a || code == 0xaa || code == 0x8a) return Op::kWrite;
  if (code == 0x35 || code == 0x91) return Op::kFlush;
  return std::nullopt;
}

void Source::read(std::vector<Request>& requests, size_t count) {
  fill(requests, count);
  if (!judged_) judge(requests);
}

void Source::doubt(const std::string& sentence) {
  add_once(catalog_.doubts, std::filesystem::path(name_).filename().string() + ": " + sentence);
}

void Source::judge(std::span<Request> requests) {
  judged_ = true;
  const Verdict verdict =
      judge_plausibility({requests, traits, catalog_.targets, !options_.format.empty(),
                          [this](const UnitChoice& units) { return option_for(units); }});
  for (const std::string& sentence : verdict.doubts) doubt(sentence);
  corrected_ = verdict.corrected;
  for (size_t i = 0; i < traits.units.size(); ++i) {
    const auto quantity = static_cast<Quantity>(i);
    if (traits[quantity].basis < Basis::kImplied) continue;
    const std::string name = unit_name(
        quantity, corrected_.contains(quantity) ? corrected_[quantity] : traits[quantity].unit);
    std::string& known = catalog_.assumed_units[kQuantityNames(quantity)];
    if ((" " + known + " ").find(" " + name + " ") == known.npos)
      known += (known.empty() ? "" : " or ") + name;
  }
  if (corrected_.empty()) return;
  needs_care_above_ = kUnknownBytes;
  for (Request& request : requests) convert_units(request);
}

void Source::convert_units(Request& request) const {
  for (const auto& [quantity, unit] : corrected_) {
    const int64_t from = traits[quantity].unit;
    if (quantity == Quantity::kOffset)
      request.offset = {in_other_unit(request.offset.count, from, unit)};
    if (quantity == Quantity::kSize) request.size = {in_other_unit(request.size.count, from, unit)};
    if (quantity == Quantity::kTime)
      request.time = Duration(in_other_unit(request.time.count(), from, unit));
  }
}

// A request that is too large may only be in another unit, so it brings the judgement forward.
void Source::admit_with_care(std::span<Request> so_far) {
  Request& request = so_far.back();
  judged_ ? convert_units(request) : judge(so_far);
  const Bytes limit = !request.moves_data()           ? kLargestRequest
                      : traits.level == Level::kBlock ? kLargestBlockRequest
                                                      : options_.largest;
  if (request.size <= limit) return;
  throw BadRow(fmt::format("a request of {} is over the limit of {}; is the unit right?",
                           to_string(request.size), to_string(limit)));
}

}  // namespace fastdrain::trace
