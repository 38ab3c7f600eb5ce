#include "nvme-emu/devices/client_drives.h"

#include "nvme-emu/flash/server_drives.h"

namespace fastdrain::devices {
namespace {

// No run recorded these three, so they are assumed. A client drive writes most data twice: to SLC,
// and later to the main region. Its buffer holds the programs that run and the next ones.
constexpr double kClientAmplification = 2;
constexpr int kBufferedStripes = 2;
constexpr Duration kShortestStall = 20ms;

// The everyday tail comes from upkeep: a write that meets the start of a slice waits for what the
// buffer cannot cover of it. The rare stalls pass the run's bad second once in a hundred seconds.
void add_latencies(Model& spec, BytesPerSecond rate, const ResctlRun& run) {
  const BytesPerSecond load = rate * run.limit;
  spec.buffer = spec.program_unit() * spec.dies() * kBufferedStripes;
  const double random_cost = rate / (flash::kPage / 1s * run.random_writes);
  spec.upkeep = {.amplification = kClientAmplification,
                 .random_amplification = kClientAmplification * std::max(random_cost, 1.0),
                 .slice = run.p99 + spec.buffer / load};
  spec.program.assign(spec.bits_per_cell, flash::program_time_for(spec, rate));
  spec.controller.read_rate = run.read_rate;
  flash::assume_trim_cost(spec.controller);

  const auto above = [&](Duration time) {
    return std::log(to_seconds(run.longest) / to_seconds(time));
  };
  spec.noise.least_stall = kShortestStall;
  spec.noise.longest_stall = run.longest;
  spec.noise.stall_spacing = load * scaled(100s, above(run.bad_second) / above(kShortestStall));
}

// An older drive, of which the run is all that is known.
ClientDrive from_run(const char* name, BytesPerSecond rate, BytesPerSecond link,
                     const ResctlRun& run) {
  Model spec{flash::find_preset("table1-16th").value()};
  spec.name = name;
  spec.origin = "a resctl-bench run";
  spec.planes = 4;
  spec.link_rate = link;
  spec.noise.flush_cost = 2ms;
  add_latencies(spec, rate, run);
  return {spec, run};
}

// A drive of 1 TB on four lanes of PCIe 4.0, as reviewers measured it.
struct Product {
  const char* name;
  const char* origin;
  int bits_per_cell;
  int dies;
  int slc_gigabytes;
  BytesPerSecond fast;  // while the SLC cache has room
  BytesPerSecond slow;
  Duration flush_overhead;
  bool flush_blocks;
};

ClientDrive from_product(const Product& product, const ResctlRun& run) {
  constexpr Bytes kGigabyte{1'000'000'000};
  Model spec;
  spec.name = product.name;
  spec.origin = product.origin;
  spec.bits_per_cell = product.bits_per_cell;
  spec.channels = 8;
  spec.dies_per_channel = product.dies / spec.channels;
  spec.planes = 4;
  spec.page = 16_KiB;
  spec.wordlines_per_block = 256;
  spec.capacity = kGigabyte * 1000;
  spec.lsb_only_limit = spec.capacity / 16;
  spec.channel_rate = 1600_MBps;
  spec.link_rate = 7000_MBps;
  spec.program_suspend = true;
  spec.erase = 3500us;
  spec.read.assign(spec.bits_per_cell, spec.bits_per_cell == 4 ? 140us : 66us);
  spec.controller.flush_overhead = product.flush_overhead;
  spec.controller.flush_blocks = product.flush_blocks;
  add_latencies(spec, product.slow, run);
  spec.slc = {.policy = flash::SlcPolicyKind::kTaper,
              .size = kGigabyte * product.slc_gigabytes,
              .least = kGigabyte * 6,
              .read = 30us,
              .program = flash::program_time_for(spec, product.fast, true)};
  return {spec, run};
}

}  // namespace

std::vector<ClientDrive> client_drives() {
  // The first of the older runs had a limit of 116 %, which a steady load cannot keep up.
  return {
      from_product(
          {"client-tlc", "Samsung 980 Pro", 3, 32, 113, 4000_MBps, 1500_MBps, 2200us, false},
          {2549_MBps, 84'113, 0.5, 275us, 975us, 28500us, 49500us}),
      from_product(
          {"client-qlc", "Solidigm P41 Plus", 4, 16, 120, 3000_MBps, 260_MBps, 450us, true},
          {4580_MBps, 17'024, 0.51, 3500us, 11500us, 99500us, 1950ms}),
      from_product({"client-dramless", "HP FX900", 3, 24, 280, 4500_MBps, 2000_MBps, 200us, true},
                   {5190_MBps, 24'667, 0.49, 1500us, 11500us, 1550ms, 2450ms}),
      from_run("ssdpekka256", 115_MBps, 3200_MBps,
               {1339_MBps, 16'743, 0.9, 175us, 7500us, 96500us, 1350ms}),
      from_run("hfs256gd9tng", 192_MBps, 3200_MBps,
               {1091_MBps, 16'119, 0.69, 11500us, 56500us, 97500us, 1250ms}),
      from_run("samsung-860", 377_MBps, 572_MBps,
               {572_MBps, 87'471, 0.52, 715us, 1500us, 52500us, 150ms})};
}

}  // namespace fastdrain::devices
