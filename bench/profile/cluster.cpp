#include "bench/profile/cluster.h"

#define OMPI_SKIP_MPICXX
#include <mpi.h>

#include "bench/process/interruption.h"

namespace fastdrain::profile {
namespace {

using nlohmann::json;

constexpr Duration kMailInterval = 4ms;
constexpr Duration kBeatInterval = 2s;
constexpr Duration kPatience = 20s;

}  // namespace

Cluster::Cluster(std::string directory)
    : mpi_(getenv("OMPI_COMM_WORLD_SIZE") != nullptr || getenv("PMIX_RANK") != nullptr) {
  if (mpi_) {
    int provided = 0;
    int ranks = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    heard_.assign(ranks, Clock::now());
    if (const size_t at = directory.find("%r"); at != std::string::npos)
      directory.replace(at, 2, std::to_string(rank_));
  }
  worker_.emplace(std::move(directory));
}

// MPI_Finalize would wait for ever for a rank that is lost.
Cluster::~Cluster() {
  bench::Interruption::request();
  if (work_.valid()) work_.wait();
  if (!mpi_) return;
  bool whole = std::ranges::count(heard_, std::optional<Instant>()) == 0;
  try {
    for (int rank = 1; rank < size() && rank_ == 0; ++rank) send(rank, {{"leave", whole}});
  } catch (const std::exception&) {
    whole = false;
  }
  if (whole) MPI_Finalize();
}

// It never waits, since the other rank may be gone. So the text must outlive the call.
void Cluster::send(int rank, const json& message) {
  if (!heard_[rank]) return;
  static const std::string kBeat = "null";
  const std::string& text = message.is_null() ? kBeat : sent_.emplace_back(to_text(message));
  MPI_Request request = MPI_REQUEST_NULL;
  if (MPI_Isend(text.data(), static_cast<int>(text.size()), MPI_CHAR, rank, 0, MPI_COMM_WORLD,
                &request) == MPI_SUCCESS) {
    MPI_Request_free(&request);
  }
}

void Cluster::beat() {
  if (Clock::now() < next_beat_) return;
  next_beat_ = Clock::now() + kBeatInterval;
  if (rank_ != 0) return send(0, nullptr);
  for (int rank = 1; rank < size(); ++rank) send(rank, nullptr);
}

std::optional<Cluster::Reply> Cluster::take_mail() {
  // A probe that finds nothing makes MPI look for news, which only the next one sees.
  for (int misses = 0; mpi_ && misses < 2;) {
    int found = 0;
    int length = 0;
    MPI_Status status{};
    if (MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &found, &status) != MPI_SUCCESS ||
        found == 0) {
      ++misses;
      continue;
    }
    MPI_Get_count(&status, MPI_CHAR, &length);
    std::string text(length, ' ');
    const int from = status.MPI_SOURCE;
    if (MPI_Recv(text.data(), length, MPI_CHAR, from, 0, MPI_COMM_WORLD, &status) != MPI_SUCCESS)
      break;
    if (!heard_[from]) continue;
    heard_[from] = Clock::now();
    if (json body = json::parse(text); !body.is_null()) return Reply{from, body};
  }
  return std::nullopt;
}

void Cluster::assign(int rank, const json& task) {
  if (rank != rank_) return send(rank, task);
  work_ = std::async(std::launch::async, [this, task] { return worker_->perform(task); });
}

std::optional<json> Cluster::own_reply() {
  if (!work_.valid()) {
    std::this_thread::sleep_for(kMailInterval);
  } else if (work_.wait_for(size() > 1 ? kMailInterval : 200ms) == std::future_status::ready) {
    return work_.get();
  }
  return std::nullopt;
}

std::optional<Cluster::Reply> Cluster::receive() {
  beat();
  if (auto mail = take_mail()) return mail;
  for (int rank = 1; rank < size(); ++rank) {
    if (!heard_[rank] || Clock::now() < *heard_[rank] + kPatience) continue;
    send(rank, {{"leave", false}});
    heard_[rank].reset();
    return Reply{rank, {{"error", fmt::format("silent for {} s", kPatience / 1s)}}};
  }
  const auto own = own_reply();
  return own ? std::optional(Reply{0, *own}) : std::nullopt;
}

void Cluster::serve() {
  while (true) {
    beat();
    const auto mail = take_mail();
    if (mail && mail->body.contains("leave")) {
      if (mail->body["leave"] == false) heard_[0].reset();
      return;
    }
    if (mail) assign(rank_, mail->body);
    if (Clock::now() > *heard_[0] + kPatience) {
      heard_[0].reset();
      throw std::runtime_error("rank 0 has gone");
    }
    if (const auto reply = own_reply()) send(0, *reply);
  }
}

}  // namespace fastdrain::profile
