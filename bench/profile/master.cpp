#include "bench/profile/master.h"

#include "bench/process/interruption.h"
#include "bench/profile/method/features.h"
#include "bench/profile/method/schedule.h"
#include "bench/report/table.h"
#include "fastdrain/progress_bar.h"

namespace fastdrain::profile {
namespace {

using nlohmann::json;

class Master {
 public:
  Master(Cluster& cluster, const RunOptions& options, Profile& profile)
      : cluster_(cluster), options_(options), profile_(profile), ranks_(cluster.size()) {}

  void run() {
    open();
    for (Rank& rank : ranks_) plan(rank);
    if (options_.dry_run) return;
    profile_.complete = false;
    for (int rank = 0; rank < cluster_.size(); ++rank) {
      cluster_.assign(rank, {{"task", "prepare"},
                             {"file", ranks_[rank].file.count},
                             {"test", method().test_size.count},
                             {"survey", ranks_[rank].surveys},
                             {"seed", method().seed + profile_.samples.size() + rank}});
      ranks_[rank].state = Rank::kPreparing;
    }
    while (any(Rank::kPreparing) || any(Rank::kMeasuring)) {
      if (const auto reply = cluster_.receive()) {
        accept(ranks_[reply->rank], reply->body);
        save(replace_file);
        hand_out();
      }
      bench::Interruption::throw_if_requested();
      show_progress();
    }
    finish();
  }

 private:
  struct Rank {
    enum State { kIdle, kPreparing, kMeasuring, kFailed } state = kIdle;
    size_t node = 0;
    Bytes free;
    Bytes file;
    bool surveys = false;
    Bytes written;
    Bytes size;  // that it is measuring
  };

  [[nodiscard]] const Method& method() const { return profile_.method; }
  [[nodiscard]] Bytes per_repetition() const { return method().test_size * 2; }
  [[nodiscard]] bool any(Rank::State state) const {
    return std::ranges::count(ranks_, state, &Rank::state) > 0;
  }
  void say(const std::string& text) {
    bar_.clear();
    fmt::print(stderr, "{}\n", bench::terminal_safe(text));
  }

  // Nothing is written until every node has its file.
  void open() {
    Bytes largest = 1_MiB;
    for (const SizeRange& range : method().ranges) largest = std::max(largest, range.last);
    for (int rank = 0; rank < cluster_.size(); ++rank) {
      if (cluster_.is_lost(rank))
        throw std::runtime_error(
            fmt::format("rank {} is lost; start the job again, with --resume", rank));
      cluster_.assign(
          rank, {{"task", "open"}, {"largest", largest.count}, {"budget", options_.budget.count}});
    }
    std::map<int, json> replies;
    while (std::ssize(replies) < cluster_.size()) {
      if (const auto reply = cluster_.receive()) replies[reply->rank] = reply->body;
    }
    const size_t earlier = profile_.nodes.size();
    std::vector<bool> taken(earlier + ranks_.size());
    for (const auto& [rank, reply] : replies) {
      if (reply.contains("error")) {
        throw std::runtime_error((ranks_.size() > 1 ? fmt::format("rank {}: ", rank) : "") +
                                 reply["error"].get<std::string>());
      }
      ranks_[rank].free = {reply["free"]};
      ranks_[rank].node = enrol(reply["node"], taken);
    }
    if (earlier > 0 && std::count(taken.begin(), taken.begin() + earlier, true) == 0) {
      throw std::runtime_error(
          fmt::format("the earlier profile is of another drive, at {}; run without --resume",
                      profile_.nodes[0].name()));
    }
  }

  size_t enrol(const Node& node, std::vector<bool>& taken) {
    for (size_t index = 0; index < profile_.nodes.size(); ++index) {
      Node& known = profile_.nodes[index];
      const bool same = known.identity == node.identity && known.host == node.host &&
                        (!node.identity.empty() || known.device == node.device);
      if (same && taken[index] && !node.device.empty())
        say(fmt::format("{} and {} are on one drive, and will disturb each other.", known.name(),
                        node.name()));
      if (!same || taken[index]) continue;
      known.number = node.number;
      known.failure.clear();
      taken[index] = true;
      return index;
    }
    taken[profile_.nodes.size()] = true;
    profile_.nodes.push_back(node);
    return profile_.nodes.size() - 1;
  }

  // The search for a cache gets what the sizes can spare, since a longer one finds a larger cache.
  void plan(Rank& rank) {
    const Node& node = profile_.nodes[rank.node];
    const Bytes test = method().test_size;
    const int64_t left = repetitions_left(method(), Estimate(profile_));
    const Bytes for_sizes = per_repetition() * ((left + cluster_.size() - 1) / cluster_.size());
    rank.surveys = options_.survey && !node.features;
    const Bytes least = std::max(Patterns::least_file(test), rank.surveys ? 32_MiB : Bytes{});
    const auto setting_up = [&](Bytes file) {
      return rank.surveys ? most_written_by_survey(file, test) : file;
    };
    // A resumed run fills the cache again, so that it measures the drive in the same state.
    const bool cached = node.features && node.features->slc_bytes > 0;
    Bytes wanted = cached ? node.file : least;
    if (rank.surveys) wanted = std::max(options_.budget - for_sizes * 2 - test * 2, Bytes{}) / 2;
    wanted = std::max(options_.file.value_or(std::min(wanted, rank.free / 2)), least);
    rank.file = 1_MiB * (wanted.count / (1_MiB).count);

    if (rank.file > rank.free - rank.free / 10) {
      throw std::runtime_error(
          fmt::format("{} has {} free, and the test file of {} must leave a tenth of that; make "
                      "room, or lower {}",
                      node.name(), to_string(rank.free), to_string(rank.file),
                      rank.file > least ? "--file-size" : "--test-size"));
    }
    const Bytes needed = setting_up(rank.file) + for_sizes;
    if (needed > options_.budget) {
      throw std::runtime_error(
          fmt::format("this needs to write up to {}, and the budget is {}; raise --budget, or "
                      "lower --test-size",
                      to_string(needed), to_string(options_.budget)));
    }
    say(fmt::format("{}: will write about {}, and at most {}, in a temporary file of {}.",
                    node.name(), to_string(needed), to_string(options_.budget),
                    to_string(rank.file)));
  }

  void accept(Rank& rank, const json& reply) {
    Node& node = profile_.nodes[rank.node];
    const Bytes written{reply.value("written", rank.written.count)};
    profile_.written += written - std::exchange(rank.written, written);
    if (reply.contains("error")) {
      bench::Interruption::throw_if_requested();
      rank.state = Rank::kFailed;
      node.failure = reply["error"];
      if (!any(Rank::kIdle) && !any(Rank::kPreparing) && !any(Rank::kMeasuring))
        throw std::runtime_error(node.failure);
      return say(fmt::format("{} is lost, and the others go on: {}", node.name(), node.failure));
    }
    if (reply.contains("times")) profile_.samples.push_back({rank.node, rank.size, reply["times"]});
    if (reply.contains("features")) {
      node.features = reply["features"].get<Features>();
      node.file = {reply["file"]};
      node.surveyed = time(nullptr);
    }
    rank.state = Rank::kIdle;
  }

  void hand_out() {
    const Estimate estimate(profile_);
    const bool refine = !options_.time || Clock::now() < began_ + *options_.time;
    left_ = repetitions_left(method(), estimate);
    std::multiset<Bytes> under_way;
    for (const Rank& rank : ranks_) {
      if (rank.state == Rank::kMeasuring) under_way.insert(rank.size);
    }
    for (int index = 0; index < cluster_.size(); ++index) {
      Rank& rank = ranks_[index];
      if (rank.state != Rank::kIdle || !estimate.counts[rank.node]) continue;
      if (rank.written + per_repetition() > options_.budget) continue;
      const auto size = next_size(method(), estimate, under_way, refine);
      if (!size) return;
      under_way.insert(rank.size = *size);
      rank.state = Rank::kMeasuring;
      cluster_.assign(index, {{"task", "measure"}, {"size", size->count}});
    }
  }

  void show_progress() {
    if (ranks_[0].state == Rank::kPreparing)
      return bar_.show("Writing", cluster_.written_here().count, ranks_[0].file.count);
    const auto done = std::ssize(profile_.samples);
    bar_.show("Measuring", done, done + left_ + 1);
  }

  void save(void (*replace)(const std::string&, std::string_view)) {
    const Instant now = Clock::now();
    profile_.seconds += to_seconds(now - std::exchange(saved_, now));
    replace(options_.output, to_text(profile_json(profile_), 1) + "\n");
  }

  void finish() {
    const Estimate estimate(profile_);
    profile_.complete = std::ranges::all_of(chosen_sizes(method()), [&](Bytes size) {
      return estimate.points.contains(size) &&
             estimate.points.at(size).count >= method().least_repetitions;
    });
    save(replace_file_durably);
    const bool late = options_.time && Clock::now() >= began_ + *options_.time;
    if (next_size(method(), estimate, {}, !late))
      say("The write budget is spent. --resume goes on from here.");
    if (!profile_.complete) throw std::runtime_error("no node could finish the profile");
  }

  Cluster& cluster_;
  const RunOptions& options_;
  Profile& profile_;
  std::vector<Rank> ranks_;
  Instant began_ = Clock::now();
  Instant saved_ = began_;
  int64_t left_ = 0;
  ProgressBar bar_;
};

}  // namespace

void run_master(Cluster& cluster, const RunOptions& options, Profile& profile) {
  Master(cluster, options, profile).run();
}

}  // namespace fastdrain::profile
