// A discrete-event model of a TLC drive. It has no clock and holds no data: time is an argument,
// and the result is when each command completes.
//
// Writes enter the DRAM buffer in order, wait while it is full, and complete once they are in it.
// Idle dies take the oldest data, one program unit each. A Flush completes when everything that
// entered before it is in flash. A FUA write goes to the dies ahead of the rest, and completes when
// it is in flash itself. A read waits for what its die is doing now, but goes before new programs.
#pragma once

#include <deque>
#include <optional>
#include <queue>
#include <unordered_map>
#include <vector>

#include "fastdrain/hint_protocol.h"
#include "nvme-emu/flash/page_allocator.h"

namespace fastdrain::flash {

enum class Operation { kRead, kWrite, kFlush };

struct Command {
  uint64_t id = 0;  // the caller's; it comes back in the completion
  Operation operation = Operation::kRead;
  Bytes offset{};
  Bytes size{};
  bool fua = false;
};

struct Completion {
  uint64_t id;
  Instant time;
};

struct Counters {
  Bytes read;
  Bytes written;     // accepted into the buffer
  Bytes programmed;  // of that, now in flash
  int64_t flushes = 0;
  int64_t watermark_crossings = 0;
};

class Drive {
 public:
  explicit Drive(const DriveSpec& spec);

  // In all calls, `now` never goes backwards.
  void submit(Instant now, const Command& command);
  void receive(Instant now, const hint::Tag& tag);
  // Appends the commands that have completed by `now`, in order of completion.
  void advance(Instant now, std::vector<Completion>& completed);
  // The next time at which a command may complete or congestion end. Work that nobody waits for
  // is not reported: any later call catches up on it.
  [[nodiscard]] std::optional<Instant> next_event() const;

  [[nodiscard]] hint::Status status() const;
  [[nodiscard]] const Counters& counters() const { return counters_; }
  [[nodiscard]] const PageUsage& page_usage() const { return pages_.usage(); }
  [[nodiscard]] const DriveSpec& spec() const { return spec_; }

 private:
  // The buffer is a stream of bytes, and a position counts the bytes that entered before it.
  struct Program {
    Bytes size;
    bool fua;
    uint64_t ticket;  // its place in `started_`, or the FUA write's command
    Instant end{};
  };
  struct Die {
    std::optional<Program> program;
    Instant reads_end;  // when the reads given to it so far are over
    Instant last_read = Instant::min();
  };
  struct Started {
    Bytes end;
    bool done;
  };
  struct Write {
    Command command;
    Bytes left;  // not yet in the buffer
  };
  struct Flush {
    uint64_t id;
    Bytes position;
  };
  struct Buffered {
    int64_t unit;
    Bytes end;
  };
  struct Event {
    enum Kind { kComplete, kProgramEnd, kWake };
    Instant time;
    uint64_t order;
    Kind kind;
    uint64_t subject;  // a command or a die
    bool operator>(const Event& other) const {
      return time != other.time ? time > other.time : order > other.order;
    }
  };

  void schedule(Instant time, Event::Kind kind, uint64_t subject = 0);
  void run_until(Instant now);
  void read(const Command& command);
  Instant read_flash(int64_t unit, Bytes size);
  void admit_writes();
  void remember_buffered(const Command& command);
  void update_watermarks();
  void evict();
  [[nodiscard]] bool flush_waiting() const;
  std::optional<Program> take_data();
  void start_program(int die, Program program, bool foreground);
  void end_program(int die);
  void mark_durable(uint64_t ticket);
  Instant cross_link(Instant start, Bytes size);
  Instant cross_channel(int die, Instant start, Bytes size);

  DriveSpec spec_;
  PageAllocator pages_;
  Counters counters_;
  Instant now_;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> completions_;
  uint64_t events_scheduled_ = 0;

  std::vector<Die> dies_;
  std::deque<int> unprogramming_;  // dies with no program, longest idle first
  std::vector<Instant> channel_free_;
  Instant link_free_;
  Instant wake_ = Instant::min();  // the last wake-up scheduled by evict()
  double mean_program_seconds_;

  Bytes fill_;
  Bytes programming_;
  Bytes admitted_;
  Bytes dispatched_;
  Bytes durable_;
  Instant last_admission_;
  std::deque<Write> waiting_writes_;
  std::deque<Program> fua_programs_;
  std::unordered_map<uint64_t, Bytes> fua_left_;
  std::deque<Started> started_;
  uint64_t first_started_ = 0;
  std::deque<Flush> flushes_;
  std::unordered_map<int64_t, Bytes> buffered_;  // program unit of the address space -> position
  std::deque<Buffered> buffered_order_;

  Bytes announced_;
  uint64_t tags_received_ = 0;
  bool congested_ = false;
  bool foreground_ = false;
};

}  // namespace fastdrain::flash
