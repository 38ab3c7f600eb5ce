#include "bench/control/closed_loop.h"

#include <deque>
#include <random>
#include <unordered_map>
#include <utility>

#include "daemon/policy/lumps.h"
#include "fastdrain/percentile.h"

namespace fastdrain::simulate {
namespace {

using flash::Operation;

// What the kernel's flusher keeps in flight when nothing meters it.
constexpr policy::Pace kUnpaced{1'000'000_MBps, 512_KiB, 32_MiB};
// As in kmod/pieces.c.
constexpr Duration kRest = 100ms;
// A driver answers for a drive without a cache, as nvmet does.
constexpr Duration kFreeFlush = 80us;
constexpr uint64_t kFreeFlushId = 0;
constexpr Bytes kBulkStart = 1_GiB;
constexpr Bytes kBulkEnd = 5_GiB;

class Host {
 public:
  explicit Host(const Scenario& scenario)
      : scenario_(scenario),
        drive_(devices::make_device(scenario.drive, {.seed = ~scenario.seed}, {})),
        random_(scenario.seed) {
    // However rare commits are, one falls into the run.
    next_commit_ = arrival(scenario.commits_per_second);
    if (scenario.commits_per_second > 0 && scenario.commits_per_second < 1)
      next_commit_ = start_ + (next_commit_ - now_) % scenario.length;
    next_read_ = arrival(scenario.reads_per_second);
    if (scenario.bulk) next_burst_ = start_;
  }

  Outcome run() {
    const Instant end = start_ + scenario_.length;
    while (now_ < end) {
      now_ = std::min({drive_->next_event().value_or(end), next_commit_, next_read_, next_burst_,
                       next_step_, next_look_, free_flush_ends_, end});
      completed_.clear();
      drive_->advance(now_, completed_);
      for (const auto& completion : completed_) complete(completion.id);
      if (now_ >= free_flush_ends_) {
        free_flush_ends_ = Instant::max();
        complete(kFreeFlushId);
      }
      run_victim();
      run_bulk_writer();
      if (now_ >= next_look_) look();
    }
    // Commits that are still waiting have taken at least this long.
    for (const Instant due : commits_due_) commit_latencies_.push_back(now_ - due);
    const Bytes durable = drive_->counters().programmed;
    return {percentile(commit_latencies_, 0.99),
            percentile(read_latencies_, 0.99),
            durable / scenario_.length,
            (durable - flash::kPage * groups_) / scenario_.length,
            static_cast<double>(groups_) / to_seconds(scenario_.lead + scenario_.length),
            controller_.buffer()};
  }

 private:
  enum class Purpose { kBulk, kLog, kFlush, kProbe, kRead };
  struct Request {
    Purpose purpose;
    Instant issued;
    Bytes size;
  };

  [[nodiscard]] bool sends_flushes() const {
    return scenario_.drive.volatile_cache || scenario_.claims_cache;
  }

  Instant arrival(double per_second) {
    if (per_second == 0) return Instant::max();
    return now_ + from_seconds(std::exponential_distribution(per_second)(random_));
  }

  void submit(Purpose purpose, Operation operation, Bytes offset, Bytes size) {
    requests_[++last_id_] = {purpose, now_, size};
    drive_->submit(now_, {last_id_, operation, offset, size});
  }

  void run_victim() {
    if (now_ >= next_read_) {
      submit(Purpose::kRead, Operation::kRead, 4_KiB * static_cast<int64_t>(random_() % 65536),
             4_KiB);
      next_read_ = arrival(scenario_.reads_per_second);
    }
    if (now_ >= next_commit_) {
      commits_due_.push_back(now_);
      next_commit_ = arrival(scenario_.commits_per_second);
    }
    if (committing_ == 0 && !commits_due_.empty()) {
      committing_ = commits_due_.size();
      ++groups_;
      submit(Purpose::kLog, Operation::kWrite, {}, 4_KiB);
    }
  }

  void run_bulk_writer() {
    if (now_ >= next_burst_) {
      unwritten_ += scenario_.burst.value_or(1024_GiB * 1024);
      next_burst_ = scenario_.burst ? next_burst_ + scenario_.burst_period : Instant::max();
      next_step_ = now_;
    }
    if (now_ < next_step_) return;
    const bool lumpy = scenario_.cgroup && decision_.pace;
    const policy::Pace pace =
        lumpy ? policy::Pace{decision_.pace->rate, kUnpaced.step, kUnpaced.window}
              : decision_.pace.value_or(kUnpaced);
    ahead_ =
        std::max(ahead_ - pace.rate * std::min<Duration>(now_ - ahead_at_, 1s), pace.step * -1);
    ahead_at_ = now_;
    while (ahead_ <= Bytes{} && in_flight_ < pace.window && unwritten_ > Bytes{}) {
      const int64_t requests = lumpy ? policy::kLargestBio.count / pace.step.count : 1;
      for (int64_t i = 0; i < requests; ++i) step(std::max(pace.step, scenario_.piece));
    }

    // A full window opens with a completion, and a new rate comes with a look.
    const bool waits = unwritten_ > Bytes{} && ahead_ > Bytes{};
    next_step_ = waits ? now_ + ahead_ / pace.rate + 1us : Instant::max();
  }

  void step(Bytes size) {
    if (bulk_offset_ + size > kBulkEnd) bulk_offset_ = kBulkStart;
    submit(Purpose::kBulk, Operation::kWrite, bulk_offset_, size);
    for (Bytes* total : {&bulk_offset_, &in_flight_, &ahead_}) *total += size;
    unwritten_ -= size;
    if (!decision_.pace) return;
    seen_.pacer.metered += size;
    seen_.pacer.largest_step = std::max(seen_.pacer.largest_step, size);
    if (now_ - last_step_ >= kRest) next_look_ = now_;
    last_step_ = now_;
  }

  void complete(uint64_t id) {
    const Request request = requests_.extract(id).mapped();
    if (request.purpose == Purpose::kRead) {
      if (request.issued >= start_) read_latencies_.push_back(now_ - request.issued);
    } else if (request.purpose == Purpose::kFlush || request.purpose == Purpose::kProbe) {
      flushes_.push_back({request.issued, now_, flush_covers_});
      seen_.flush_pending_since.reset();
      if (request.purpose == Purpose::kFlush) end_commit();
      if (std::exchange(commit_waits_, false)) flush(Purpose::kFlush);
    } else {
      complete_write(request);
    }
  }

  void end_commit() {
    for (; committing_ > 0; --committing_, commits_due_.pop_front()) {
      if (commits_due_.front() >= start_) commit_latencies_.push_back(now_ - commits_due_.front());
    }
  }

  void complete_write(const Request& request) {
    seen_.written += request.size;
    seen_.write_time += now_ - request.issued;
    ++seen_.writes;
    if (request.purpose == Purpose::kBulk) {
      in_flight_ -= request.size;
      next_step_ = now_;
      return;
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
    if (scenario_.drive.volatile_cache) return submit(purpose, Operation::kFlush, {}, {});
    requests_[kFreeFlushId] = {purpose, now_, {}};
    free_flush_ends_ = now_ + kFreeFlush;
  }

  void look() {
    seen_.now = now_;
    seen_.flushes = flushes_;
    seen_.write_cache = sends_flushes();
    seen_.pacer.backlogged = decision_.pace && unwritten_ > Bytes{};
    if (scenario_.cgroup) {
      seen_.pacer =
          policy::lumpy_metering(seen_.written - std::exchange(looked_at_, seen_.written),
                                 controller_.buffer().drain_rate, decision_.pace.has_value());
    }
    if (scenario_.hints) seen_.report = drive_->status();
    seen_.waiting = scenario_.commits_per_second > 0 ? policy::Waiting::kCommitters
                    : scenario_.reads_per_second > 0 ? policy::Waiting::kReaders
                                                     : policy::Waiting::kNobody;
    decision_ = controller_.step({scenario_.policy, std::nullopt, scenario_.floor}, seen_);
    if (scenario_.watch) scenario_.watch(seen_, decision_, controller_);
    if (decision_.flush) flush(Purpose::kProbe);
    next_step_ = now_;
    flushes_.clear();
    seen_.pacer = {};
    next_look_ = now_ + decision_.next_look.value_or(1s);
  }

  const Scenario& scenario_;
  std::unique_ptr<devices::Device> drive_;
  policy::Controller controller_;
  std::mt19937_64 random_;
  Instant now_{1h};
  Instant start_ = now_ + scenario_.lead;
  uint64_t last_id_ = 0;
  std::unordered_map<uint64_t, Request> requests_;
  std::vector<flash::Completion> completed_;

  Instant next_commit_;
  Instant next_read_;
  std::deque<Instant> commits_due_;
  size_t committing_ = 0;
  int64_t groups_ = 0;
  bool commit_waits_ = false;
  std::vector<Duration> commit_latencies_;
  std::vector<Duration> read_latencies_;

  Instant next_burst_ = Instant::max();
  Instant next_step_ = Instant::max();
  Instant last_step_;
  Instant ahead_at_;
  Bytes ahead_;
  Bytes unwritten_;
  Bytes in_flight_;
  Bytes bulk_offset_ = kBulkStart;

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
