// Rates and latencies fix a drive's parallelism, by Little's law: the bytes that all dies program
// at once are the write rate times the time of one program, and a flush takes about one program.
#include "bench/profile/method/twin.h"

namespace fastdrain::profile {
namespace {

constexpr int kMostChannels = 64;
constexpr double kMostDies = 1024;
constexpr Bytes kLargestTwin = 4096_GiB;
// Random reads leave a die idle now and then.
constexpr double kBusyShareOfDies = 0.95;
// A slow host can hide how many dies there are, and no drive has very few.
constexpr double kFewestDies = 4;

Duration within_limits(double seconds) { return from_seconds(std::clamp(seconds, 1e-6, 1.0)); }

// As many as serve random reads at once. Each programs its share of the stripe.
void set_dies(flash::DriveSpec& spec, double stripe, double reads_at_once) {
  const double wanted = std::max(std::round(reads_at_once / kBusyShareOfDies), kFewestDies);
  const double pages = std::clamp(std::round(stripe / wanted / flash::kPage.real()), 1.0, 32.0);
  const Bytes unit = flash::kPage * static_cast<int64_t>(pages);
  const double dies = std::clamp(std::round(stripe / unit.real()), 1.0, kMostDies);
  spec.planes = 1;
  spec.page = unit;
  spec.dies_per_channel = static_cast<int>(std::ceil(dies / kMostChannels));
  spec.channels = static_cast<int>(std::lround(dies / spec.dies_per_channel));
}

// The read rate is set by the dies, by the channels that they share, or by the link.
void set_reads(flash::DriveSpec& spec, const Features& found, double in_flash) {
  const double stripe = (spec.program_unit() * spec.dies()).real();
  const double pages = spec.program_unit() / flash::kPage;
  // A page's transfer is part of a read, and of a program.
  const double longest = 0.9 * std::min(in_flash, stripe / found.burst_write_rate / pages);
  double per_page = (stripe / found.read_rate - in_flash) / std::max(pages - 1, 1e-3);
  double link = std::max(found.buffer_rate, 4 * found.read_rate);
  if (std::abs(found.buffer_rate / found.read_rate - 1) < 0.2) {
    per_page = std::min({per_page, longest, to_seconds(flash::kPage / 800_MBps)});
    link = std::max(found.buffer_rate, found.read_rate);
  } else if (per_page > longest) {
    const double each =
        flash::kPage.real() / std::max(found.read_rate, 1.3 * found.burst_write_rate);
    const int dies = spec.dies();
    for (int channels = spec.channels; channels > 0 && dies / channels <= kMostChannels;
         --channels) {
      if (dies % channels != 0) continue;
      spec.channels = channels;
      spec.dies_per_channel = dies / channels;
      if (each * channels <= longest) break;
    }
    per_page = std::min(each * spec.channels, longest);
  }
  per_page = std::clamp(per_page, 1e-8, 1e-3);
  spec.channel_rate = {std::round(flash::kPage.real() / per_page)};
  spec.link_rate = {
      std::round(std::clamp(std::max(link, 1.05 * found.burst_write_rate), 2e6, 1e12))};
  spec.read.assign(spec.bits_per_cell, within_limits(in_flash - per_page));
}

void set_programs(flash::DriveSpec& spec, const Features& found) {
  const double stripe = (spec.program_unit() * spec.dies()).real();
  const double transfer = to_seconds(spec.program_unit() / spec.channel_rate);
  const double program = stripe / found.sustained_write_rate - transfer;
  spec.program.assign(spec.bits_per_cell, within_limits(program));
  if (found.slc_bytes > 0) {
    spec.slc.size = {std::llround(found.slc_bytes)};
    spec.slc.program = within_limits(stripe / found.burst_write_rate - transfer);
    // If flushes stay quick, everything goes through the cache, and folding is what slows it.
    const double folding =
        program - stripe / found.burst_write_rate - to_seconds(spec.slc_read()) - transfer;
    const double slower = found.burst_write_rate / found.sustained_write_rate;
    if (spec.volatile_cache && folding > 0 &&
        found.flush_latency_full_us < found.flush_latency_us * std::sqrt(slower)) {
      spec.slc.when_full = flash::WhenFull::kFold;
      // It folds a block at a time, and only the mean rate is known. Small blocks stay near that.
      spec.wordlines_per_block = 32;
      spec.program.assign(spec.bits_per_cell, within_limits(folding));
    }
  } else if (spec.volatile_cache && found.flush_latency_us > 0) {
    // Flushes show how far the page types are apart.
    const double fast = std::clamp(found.flush_latency_p10_us / found.flush_latency_us, 0.1, 1.0);
    const double slow =
        std::clamp(found.flush_latency_p90_us / found.flush_latency_us, 1.0, 3 - 2 * fast);
    spec.program = {within_limits(program * fast), within_limits(program * (3 - fast - slow)),
                    within_limits(program * slow)};
  }
}

}  // namespace

flash::DriveSpec twin_of(const Features& found, Bytes capacity) {
  flash::DriveSpec spec;
  spec.name = "twin";
  spec.erase = 0us;  // it is in the rates already
  spec.volatile_cache =
      found.buffer_flush_us / 1e6 >= found.buffer_bytes / found.sustained_write_rate / 4;
  // What the buffer serves touches no flash. Its time is the host's, and the twin's host will add
  // that again.
  const double in_flash =
      std::max(found.read_latency_us - found.buffered_read_latency_us, 2.0) / 1e6;
  const double program =
      spec.volatile_cache ? (found.flush_latency_us - found.write_latency_us) / 1e6 : 0;
  const double for_reads = found.read_rate * in_flash * (spec.volatile_cache ? 1 : 1.5);
  set_dies(spec, std::max(found.burst_write_rate * program, for_reads),
           found.random_read_iops * in_flash);
  set_reads(spec, found, in_flash);
  set_programs(spec, found);
  const double delay = (found.loaded_read_latency_us - found.read_latency_us) / 1e6;
  spec.program_suspend = delay < to_seconds(flash::mean(spec.program)) / 4;

  const Bytes stripe = spec.program_unit() * spec.dies();
  const Bytes buffer = flash::kPage * std::llround(found.buffer_bytes / flash::kPage.real());
  spec.buffer = std::clamp(buffer, stripe, 64_GiB);
  // Room for the cache, and blocks enough for garbage collection.
  spec.slc.size = std::min(spec.slc.size, kLargestTwin / 4);
  spec.capacity = std::clamp(capacity + spec.slc.size * 4, 1_GiB, kLargestTwin);
  const auto blocks_per_die = [&] { return spec.capacity / (spec.block() * spec.dies()); };
  while (spec.wordlines_per_block > 8 && blocks_per_die() < 1000) spec.wordlines_per_block /= 2;
  while (spec.capacity / spec.block() > 1e6) spec.wordlines_per_block *= 2;
  spec.capacity = std::max(spec.capacity, spec.block() * spec.dies() * 100);
  spec.lsb_only_limit = spec.capacity / 16;
  return spec;
}

std::string io_cost_model(const Features& found, const std::string& number) {
  // The kernel reads 0 as "costs nothing".
  const auto whole = [](double value) { return std::max(std::llround(value), 1LL); };
  return fmt::format(
      "{} ctrl=user model=linear rbps={} rseqiops={} rrandiops={} wbps={} wseqiops={} wrandiops={}",
      number.empty() ? "MAJOR:MINOR" : number, whole(found.read_rate),
      whole(found.sequential_read_iops), whole(found.random_read_iops),
      whole(found.sustained_write_rate), whole(found.sequential_write_iops),
      whole(found.random_write_iops));
}

}  // namespace fastdrain::profile
