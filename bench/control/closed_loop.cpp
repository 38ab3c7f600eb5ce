#include "bench/control/closed_loop.h"

#include <deque>
#include <random>
#include <unordered_map>
#include <utility>

#include "bench/control/flood.h"
#include "daemon/policy/lumps.h"
#include "fastdrain/percentile.h"

namespace fastdrain::simulate {
namespace {

using flash::Operation;

// A driver answers for a drive without a cache, as nvmet does.
constexpr Duration kFreeFlush = 80us;
constexpr uint64_t kFreeFlushId = 0;
// Between two censuses, as in daemon/daemon.cpp: always, while a drive is busy, and after an alarm.
constexpr Duration kCensusBeat = 1s;
constexpr Duration kBusyCensus = 250ms;
constexpr Duration kAlarmSpacing = 40ms;
constexpr Duration kWakeUp = 50us;  // from an event of the module until the daemon looks
constexpr Duration kRestartTime = 1s;
// The block layer splits what is larger.
constexpr Bytes kSplitAbove = 512_KiB;
// io.max has a rate alone: it neither splits a bio nor bounds the bytes in flight.
constexpr Bytes kLimitGrant = 512_KiB;
constexpr Bytes kNoWindow = 1024_GiB;

Meter::Options meter_options(const Scenario& scenario) {
  return {.lanes = static_cast<size_t>(scenario.streams) + 1,  // the last is the victim's
          .least_chunk = scenario.cgroup ? policy::kLargestBio : scenario.piece,
          .watchdog = !scenario.cgroup};
}

class Host {
 public:
  explicit Host(const Scenario& scenario)
      : scenario_(scenario),
        drive_(devices::make_device(scenario.drive, {.seed = ~scenario.seed}, {})),
        random_(scenario.seed),
        meter_(meter_options(scenario), [this](const Meter::Chunk& chunk) { send(chunk); }),
        flood_(scenario, meter_, start_) {
    // However rare commits are, one came just before the daemon started, and one falls into the
    // run.
    committer_.syncs = scenario.commits_per_second > 0 ? 1 : 0;
    next_commit_ = arrival(scenario.commits_per_second);
    if (scenario.commits_per_second > 0 && scenario.commits_per_second < 1)
      next_commit_ = start_ + (next_commit_ - now_) % scenario.length;
    next_read_ = arrival(scenario.reads_per_second);
  }

  Outcome run() {
    const Instant end = start_ + scenario_.length;
    while (now_ < end) {
      now_ = std::min({drive_->next_event().value_or(end), next_commit_, next_read_,
                       flood_.next_event(), meter_.next_event(), next_look_, next_census_,
                       free_flush_ends_, end});
      completed_.clear();
      drive_->advance(now_, completed_);
      meter_.advance(now_);
      for (const auto& completion : completed_) complete(completion.id);
      if (now_ >= free_flush_ends_) {
        free_flush_ends_ = Instant::max();
        complete(kFreeFlushId);
      }
      run_victim();
      if (now_ >= restart_at_) restart_daemon();
      if (now_ >= next_census_) take_census();
      if (now_ >= next_look_) look();
      flood_.run(now_);
      if (meter_.take_drain_event() && !scenario_.cgroup)
        next_look_ = std::max(now_ + kWakeUp, daemon_back_);
    }
    // Commits that are still waiting have taken at least this long.
    for (const Instant due : commits_due_) commit_latencies_.push_back(now_ - due);
    const Bytes durable = drive_->counters().programmed;
    return {percentile(commit_latencies_, 0.99),
            percentile(read_latencies_, 0.99),
            durable / scenario_.length,
            (durable - flash::kPage * groups_) / scenario_.length,
            static_cast<double>(groups_) / to_seconds(scenario_.lead + scenario_.length),
            controller_.buffer(),
            percentile(commit_latencies_, 1)};
  }

 private:
  enum class Purpose { kBulk, kLog, kFlush, kProbe, kRead };
  struct Request {
    Purpose purpose;
    Instant issued;
    Meter::Chunk chunk{};  // only bulk data has a lane
    Bytes whole{};         // the meter's chunk, if this is the last request of one in its window
  };

  [[nodiscard]] bool sends_flushes() const {
    return scenario_.drive.volatile_cache || scenario_.claims_cache;
  }

  Instant arrival(double per_second) {
    if (per_second == 0) return Instant::max();
    return now_ + from_seconds(std::exponential_distribution(per_second)(random_));
  }

  void submit(const Request& request, Operation operation) {
    requests_[++last_id_] = request;
    drive_->submit(now_, {last_id_, operation, request.chunk.offset, request.chunk.size});
  }

  void send(const Meter::Chunk& chunk) {
    Meter::Chunk part = chunk;
    for (Bytes left = chunk.size; left > Bytes{}; part.offset += part.size) {
      part.size = std::min(left, kSplitAbove);
      left -= part.size;
      const bool ends_flight = chunk.in_window && left == Bytes{};
      submit({Purpose::kBulk, now_, part, ends_flight ? chunk.size : Bytes{}}, Operation::kWrite);
    }
  }

  void run_victim() {
    if (now_ >= next_read_) {
      const Bytes offset = flash::kPage * static_cast<int64_t>(random_() % 65536);
      submit({Purpose::kRead, now_, {0, offset, flash::kPage, false}}, Operation::kRead);
      next_read_ = arrival(scenario_.reads_per_second);
      reader_.read += flash::kPage;
      reader_.seeks = ++reader_.reads;
      if (census_.waiting() == policy::Waiting::kNobody) raise_alarm();
    }
    if (now_ >= next_commit_) {
      commits_due_.push_back(now_);
      next_commit_ = arrival(scenario_.commits_per_second);
    }
    if (committing_ == 0 && !commits_due_.empty()) begin_commit();
  }

  void begin_commit() {
    committing_ = commits_due_.size();
    commit_began_ = now_;
    ++groups_;
    if (!scenario_.cgroup) meter_.charge_commit(scenario_.streams, flash::kPage);
    submit({Purpose::kLog, now_, {0, {}, flash::kPage, false}}, Operation::kWrite);
    committer_.written += flash::kPage;
    committer_.writes = ++committer_.syncs;
    if (census_.waiting() != policy::Waiting::kCommitters) raise_alarm();
  }

  void complete(uint64_t id) {
    const Request request = requests_.extract(id).mapped();
    if (request.purpose == Purpose::kRead) {
      seen_.reads = seen_.reads + policy::Latencies::of(now_ - request.issued);
      if (request.issued >= start_) read_latencies_.push_back(now_ - request.issued);
    } else if (request.purpose == Purpose::kFlush || request.purpose == Purpose::kProbe) {
      if (request.issued >= daemon_back_) flushes_.push_back({request.issued, now_, flush_covers_});
      seen_.flush_pending_since.reset();
      if (request.purpose == Purpose::kFlush) end_commit();
      if (std::exchange(commit_waits_, false)) flush(Purpose::kFlush);
    } else {
      complete_write(request);
    }
  }

  void end_commit() {
    seen_.commits = seen_.commits + policy::Latencies::of(now_ - commit_began_);
    for (; committing_ > 0; --committing_, commits_due_.pop_front()) {
      if (commits_due_.front() >= start_) commit_latencies_.push_back(now_ - commits_due_.front());
    }
  }

  void complete_write(const Request& request) {
    seen_.written += request.chunk.size;
    seen_.write_time += now_ - request.issued;
    ++seen_.writes;
    if (request.purpose == Purpose::kBulk) {
      if (request.whole > Bytes{}) meter_.end_chunk({request.chunk.lane, {}, request.whole, true});
      return flood_.end_chunk(request.chunk);
    }
    if (!sends_flushes()) return end_commit();
    // The kernel keeps one flush in flight, and queues the others behind it.
    if (seen_.flush_pending_since) {
      commit_waits_ = true;
    } else {
      flush(Purpose::kFlush);
    }
  }

  void flush(Purpose purpose) {
    seen_.flush_pending_since = now_;
    flush_covers_ = seen_.written;
    if (scenario_.drive.volatile_cache) return submit({purpose, now_}, Operation::kFlush);
    requests_[kFreeFlushId] = {purpose, now_};
    free_flush_ends_ = now_ + kFreeFlush;
  }

  // As Drive::hand_over() does. The successor's BPF programs have seen no flush.
  void restart_daemon() {
    if (decision_.pace) meter_.set_pace(controller_.unattended(*decision_.pace));
    const policy::Learned learned = controller_.estimate();
    controller_ = {scenario_.tuning};
    controller_.start_from(learned);
    restart_at_ = Instant::max();
    flushes_.clear();
    next_look_ = next_census_ = daemon_back_ = now_ + kRestartTime;
  }

  void raise_alarm() {
    next_census_ = std::min(next_census_, std::max(now_, last_census_ + kAlarmSpacing));
  }

  void take_census() {
    std::vector<policy::ThreadActivity> activity;
    for (policy::ThreadActivity* thread : {&committer_, &reader_}) {
      const policy::ThreadActivity idle{.tid = thread->tid, .pid = 1, .inode = thread->inode};
      if (thread->syncs + thread->reads > 0) activity.push_back(std::exchange(*thread, idle));
    }
    flood_.report(activity);
    const policy::Waiting before = census_.waiting();
    census_.update(now_, activity, controller_.buffer().drain_rate);
    seen_.streams = census_.streams();
    if (census_.waiting() != before || !decision_.next_look) next_look_ = now_;
    last_census_ = now_;
    next_census_ = now_ + kCensusBeat;
  }

  void look() {
    seen_.now = now_;
    seen_.flushes = flushes_;
    seen_.write_cache = sends_flushes();
    seen_.seeks = scenario_.drive.disk.has_value();
    seen_.pacer = meter_.collect();
    if (scenario_.cgroup) {
      seen_.pacer = policy::lumpy_metering(seen_.written - std::exchange(looked_at_, seen_.written),
                                           controller_.buffer().drain_rate,
                                           decision_.pace.has_value(), seen_.pacer.backlogged);
    }
    if (scenario_.hints) seen_.report = drive_->status();
    seen_.waiting = census_.waiting();
    decision_ = controller_.step({scenario_.policy, std::nullopt, scenario_.floor}, seen_);
    if (scenario_.fault) scenario_.fault(decision_);
    if (scenario_.watch) scenario_.watch(seen_, decision_, controller_);
    flushes_.clear();
    carry_out_decision();
  }

  void carry_out_decision() {
    std::optional<policy::Pace> pace = decision_.pace;
    if (pace && scenario_.cgroup) pace = {pace->rate, kLimitGrant, kNoWindow};
    meter_.set_pace(pace);
    if (decision_.flush) flush(Purpose::kProbe);
    next_look_ = decision_.next_look ? now_ + *decision_.next_look : Instant::max();
    if (decision_.next_look)
      next_census_ = std::min(next_census_, std::max(now_, last_census_ + kBusyCensus));
  }

  const Scenario& scenario_;
  std::unique_ptr<devices::Device> drive_;
  std::mt19937_64 random_;
  Instant now_{scenario_.uptime};
  Instant start_ = now_ + scenario_.lead;
  uint64_t last_id_ = 0;
  std::unordered_map<uint64_t, Request> requests_;
  std::vector<flash::Completion> completed_;
  Meter meter_;
  Flood flood_;

  Instant next_commit_;
  Instant next_read_;
  std::deque<Instant> commits_due_;
  size_t committing_ = 0;
  Instant commit_began_;
  int64_t groups_ = 0;
  bool commit_waits_ = false;
  std::vector<Duration> commit_latencies_;
  std::vector<Duration> read_latencies_;

  // What the victim's two threads have done since the last census.
  policy::ThreadActivity committer_{.tid = 1, .pid = 1, .inode = 1};
  policy::ThreadActivity reader_{.tid = 2, .pid = 1};
  policy::Census census_;
  Instant last_census_;
  Instant next_census_ = now_;

  policy::Controller controller_{scenario_.tuning};
  Instant restart_at_ = scenario_.restart ? start_ + *scenario_.restart : Instant::max();
  Instant daemon_back_;
  Instant next_look_ = now_;
  policy::Observation seen_;
  std::vector<policy::FlushSample> flushes_;
  Bytes flush_covers_;
  Instant free_flush_ends_ = Instant::max();
  Bytes looked_at_;
  policy::Decision decision_;
};

}  // namespace

Outcome run(const Scenario& scenario) { return Host(scenario).run(); }

}  // namespace fastdrain::simulate
