// A discrete-event model of a flash drive. It has no clock and holds no data: time is an argument,
// and the result is when each command completes.
//
// Writes enter the DRAM buffer in order, wait while it is full, and complete once they are in it.
// Idle dies take the oldest data, one program unit each, unless the FTL has other work for them. A
// Flush completes when everything that entered before it is in flash. A FUA write goes to the dies
// ahead of the rest, and completes when it is in flash itself. A read waits for what its die is
// doing now, but goes before anything new. Commands are fetched in their order of arrival, and at
// once unless the ControllerSpec says otherwise.
#pragma once

#include <queue>
#include <random>

#include "fastdrain/hint_protocol.h"
#include "nvme-emu/flash/upkeep.h"
#include "nvme-emu/flash/write_buffer.h"

namespace fastdrain::flash {

enum class Operation { kRead, kWrite, kFlush, kTrim };

struct Command {
  uint64_t id = 0;  // the caller's; it comes back in the completion
  Operation operation = Operation::kRead;
  Bytes offset{};  // with the size, within the capacity
  Bytes size{};
  bool fua = false;  // makes a Flush wait for flash even if the buffer is protected
};

struct Completion {
  uint64_t id;
  Instant time;
};

struct Counters {
  Bytes read;
  Bytes written;     // accepted into the buffer
  Bytes programmed;  // of that, now in flash
  Bytes trimmed;
  int64_t flushes = 0;
  int64_t watermark_crossings = 0;
  Duration reading{};  // over all dies
};

// The pages that some bytes touch, or those that they cover whole.
struct PageRange {
  Page first;
  Page end;
};
PageRange pages_touched(Bytes offset, Bytes size);
PageRange pages_covered(Bytes offset, Bytes size);

class Drive {
 public:
  explicit Drive(const DriveSpec& spec, const Start& start = {});

  // In all calls, `now` never goes backwards.
  void submit(Instant now, const Command& command);
  void receive(Instant now, const hint::Tag& tag);
  // Appends the commands that have completed by `now`, in order of completion.
  void advance(Instant now, std::vector<Completion>& completed);
  // The next time at which a command may complete or congestion end. Work that nobody waits for
  // is not reported: any later call catches up on it.
  [[nodiscard]] std::optional<Instant> next_event() const;
  [[nodiscard]] bool has_work() const { return !events_.empty(); }

  // Drops every command, and the buffer unless that is protected. Programs that have not ended
  // count for nothing.
  void cut_power(Instant now);

  // For whoever keeps the data. Called as a TRIM, or a part of a write, takes effect. The pages of
  // the part have this ticket and the following ones.
  std::function<void(const Command&, Ticket)> on_accepted;
  // Called as a page reaches flash.
  std::function<void(Page, Ticket)> on_durable;

  [[nodiscard]] hint::Status status() const;
  [[nodiscard]] const Counters& counters() const { return counters_; }
  // Bytes programmed, with copies and padding, for each of the host's. Empty before the first.
  [[nodiscard]] std::optional<double> write_amplification() const;
  [[nodiscard]] const Ftl& ftl() const { return ftl_; }
  [[nodiscard]] const DriveSpec& spec() const { return spec_; }
  // Before the first command.
  void preload(const std::function<std::optional<Page>()>& next_page) { ftl_.preload(next_page); }
  void recall(const History& history) { ftl_.recall(history); }

 private:
  struct Die {
    int channel = 0;
    bool busy = false;
    bool for_host = false;
    Instant erase_end;
    Instant end;
    Duration length{};  // of its work, without suspensions
    Slot slot = 0;
    Batch batch;
    Instant reads_end;  // when the reads given to it so far are over
    Instant last_read = Instant::min();
  };
  struct Write {
    Command command;  // what of it is not yet in the buffer
    Demand heat;
  };
  struct Event {
    Instant time;
    uint64_t order;
    uint64_t subject;  // a command, or else a die or one of the following
    bool operator>(const Event& other) const {
      return time != other.time ? time > other.time : order > other.order;
    }
  };
  using Events = std::priority_queue<Event, std::vector<Event>, std::greater<>>;
  static constexpr uint64_t kWake = UINT64_MAX;
  static constexpr uint64_t kIdleCheck = UINT64_MAX - 1;

  void schedule(Instant time, uint64_t subject) { events_.push({time, scheduled_++, subject}); }
  void complete(Instant time, uint64_t id) { completions_.push({time, scheduled_++, id}); }
  void run_until(Instant now);
  void check_for_idleness();

  // controller.cpp
  [[nodiscard]] bool may_fetch() const;
  void fetch_commands();
  void execute(const Command& command);
  void end_durable_command(uint64_t id);
  Instant stop_dies(Duration time);
  Duration command_overhead();

  void read(const Command& command);
  Instant read_flash(const Ftl::Source& source, Bytes size);
  void write(const Command& command);
  void trim(const Command& command);
  void admit_writes();
  Bytes admit_part(Write& write);
  void drop_buffer();
  void update_watermarks();
  [[nodiscard]] Bytes fill() const { return kPage * buffer_.pages(); }
  [[nodiscard]] bool hoards() const;
  [[nodiscard]] Demand offer() const;
  void evict();
  bool start_reclaiming(int die, Demand demand);
  bool start_upkeep(int die);
  void start_program(int die, Demand demand, bool foreground);
  void occupy(int die, const Work& work);
  void end_work(int die);
  Instant cross_link(Instant start, Bytes size);
  Instant cross_channel(const Die& die, Instant start, Bytes size);

  DriveSpec spec_;
  Ftl ftl_;
  WriteBuffer buffer_;
  Upkeep upkeep_;
  std::mt19937_64 random_;
  Counters counters_;
  Instant now_;
  Events events_;
  Events completions_;
  uint64_t scheduled_ = 0;

  std::vector<Die> dies_;
  std::deque<int> unoccupied_;  // dies with no work but reads, longest idle first
  int last_started_ = 0;
  std::vector<Instant> channel_free_;
  Instant link_free_;
  Instant reads_free_;
  Instant stopped_until_;          // by TRIMs
  Instant wake_ = Instant::min();  // the last wake-up scheduled by evict()
  double mean_program_seconds_;
  Duration reclaiming_{};  // since a program for the host last began

  std::deque<Command> unfetched_;
  std::optional<uint64_t> blocking_flush_;  // that waits for flash
  Instant blocked_until_ = Instant::min();  // by one that no longer does
  std::deque<Write> waiting_writes_;
  std::vector<uint64_t> retired_;
  Ticket next_ticket_ = 0;
  Bytes dispatched_;  // of the host's bytes
  Instant last_admission_;
  Instant last_command_;
  bool idle_ = true;

  Bytes announced_;
  uint64_t tags_received_ = 0;
  bool congested_ = false;
  bool foreground_ = false;
};

}  // namespace fastdrain::flash
