// A map over ranks. Half of the tasks are dealt out in turn, which takes no message. Rank 0 hands
// out the rest on request, in runs that shrink to single tasks, so that all ranks finish together.
// One all-gather then gives every rank every result.
//
// Requests are plain messages, since one-sided operations are missing or stall on some networks.
#include <fmt/core.h>
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <climits>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <numeric>
#include <thread>
#include <utility>

#include "ranks.hpp"

namespace hedgerow::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using core::Archive;

constexpr int kRequestTag = 1;
constexpr int kReplyTag = 2;
constexpr auto kPatience = 3s;  // of a failing rank, for the others to fail as well

// The tasks next, next + step, ... below end.
struct Run {
  int next = 0, end = 0, step = 1;
  bool empty() const { return next >= end; }
};

// Gives this rank's threads the tasks of one map. Tasks are handed out in order, so all those below
// a failing one are run, whatever the timing.
class Dealer {
 public:
  Dealer(int count, int rank, int ranks) : count_(count), rank_(rank), ranks_(ranks) {
    dealt_ = std::min(count, std::max(1, count / (2 * ranks)) * ranks);
    run_ = {rank, dealt_, ranks};
    exhausted_ = dealt_ == count;
    if (rank == 0 && !exhausted_) {
      askers_ = ranks - 1;
      server_ = std::jthread([this](const std::stop_token& stop) { serve_until(stop); });
    }
  }

  std::optional<int> take() {
    const std::lock_guard lock(mutex_);
    if (rank_ == 0) serve();
    if (failed_) run_ = {};
    if (run_.empty() && !exhausted_) {
      run_ = rank_ == 0 ? deal(failed_) : ask();
      exhausted_ = run_.empty();
    }
    if (run_.empty()) return std::nullopt;
    return std::exchange(run_.next, run_.next + run_.step);
  }

  void fail() { failed_ = true; }

  // Rank 0 answers until each of the others has been told that nothing is left.
  void close() {
    server_ = {};
    while (askers_ > 0) answer(MPI_ANY_SOURCE);
  }

 private:
  Run deal(bool failed) {
    if (failed) dealt_ = count_;
    const int first = dealt_;
    dealt_ = std::min(count_, first + std::max(1, (count_ - first) / (2 * ranks_)));
    return {first, dealt_};
  }

  Run ask() {
    const int failed = failed_ ? 1 : 0;
    std::array<int, 2> reply{};
    MPI_Sendrecv(&failed, 1, MPI_INT, 0, kRequestTag, reply.data(), 2, MPI_INT, 0, kReplyTag,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return {reply[0], reply[1]};
  }

  void answer(int source) {
    int failed = 0;
    MPI_Status status;
    MPI_Recv(&failed, 1, MPI_INT, source, kRequestTag, MPI_COMM_WORLD, &status);
    const Run run = deal(failed != 0);
    if (run.empty()) --askers_;
    const std::array reply{run.next, run.end};
    MPI_Send(reply.data(), 2, MPI_INT, status.MPI_SOURCE, kReplyTag, MPI_COMM_WORLD);
  }

  // A probe may only move a message along, and leave it to the next probe to find.
  void serve() {
    for (int misses = 0; askers_ > 0 && misses < 2;) {
      int waiting = 0;
      MPI_Status status;
      MPI_Iprobe(MPI_ANY_SOURCE, kRequestTag, MPI_COMM_WORLD, &waiting, &status);
      misses = waiting != 0 ? 0 : misses + 1;
      if (waiting != 0) answer(status.MPI_SOURCE);
    }
  }

  // Answers while rank 0's threads are busy. A request waits for about 1% of the map's time so far.
  void serve_until(const std::stop_token& stop) {
    const auto start = Clock::now();
    std::condition_variable_any stopped;
    std::unique_lock lock(mutex_);
    while (askers_ > 0 && !stop.stop_requested()) {
      serve();
      const auto pause = std::clamp<Clock::duration>((Clock::now() - start) / 100, 100us, 2ms);
      stopped.wait_for(lock, stop, pause, [] { return false; });
    }
  }

  int count_, rank_, ranks_;
  int dealt_ = 0;
  int askers_ = 0;
  Run run_;
  bool exhausted_ = false;
  std::atomic<bool> failed_ = false;
  std::mutex mutex_;  // also keeps the threads' calls of MPI apart
  std::jthread server_;
};

struct Outcome {
  enum class Kind : std::uint8_t { Result, BadInput, Unsolved, Failure };
  int task = 0;
  Kind kind = Kind::Result;
  std::string bytes;  // or the message

  void fields(auto& archive) { archive(task, kind, bytes); }
};

Outcome run_task(int index, const std::function<std::string(int)>& task) {
  try {
    return {index, Outcome::Kind::Result, task(index)};
  } catch (const InputError& error) {
    return {index, Outcome::Kind::BadInput, error.what()};
  } catch (const SolveError& error) {
    return {index, Outcome::Kind::Unsolved, error.what()};
  } catch (const std::bad_alloc&) {
    return {index, Outcome::Kind::Failure, "out of memory"};
  } catch (const std::exception& error) {
    return {index, Outcome::Kind::Failure, error.what()};
  }
}

std::string result_of(Outcome&& outcome) {
  switch (outcome.kind) {
    case Outcome::Kind::Result:
      return std::move(outcome.bytes);
    case Outcome::Kind::BadInput:
      throw InputError(outcome.bytes);
    case Outcome::Kind::Unsolved:
      throw SolveError(outcome.bytes);
    default:
      throw Error(outcome.bytes);
  }
}

// MPI counts in ints, so longer messages go in pieces.
void broadcast_bytes(char* bytes, std::int64_t size, int root) {
  for (std::int64_t done = 0; done < size; done += INT_MAX) {
    const auto piece = static_cast<int>(std::min<std::int64_t>(INT_MAX, size - done));
    MPI_Bcast(bytes + done, piece, MPI_BYTE, root, MPI_COMM_WORLD);
  }
}

int share_of_cores() {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int neighbours = 1;
  MPI_Comm_size(machine, &neighbours);
  cpu_set_t own{}, all{};
  sched_getaffinity(0, sizeof own, &own);
  MPI_Allreduce(&own, &all, sizeof own, MPI_BYTE, MPI_BOR, machine);
  MPI_Comm_free(&machine);
  return std::max(1, std::min(CPU_COUNT(&own), CPU_COUNT(&all) / neighbours));
}

// Open MPI spends 0.2 s in looking for fast networks, which a job on one machine does not need.
void skip_network_search() {
  const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
  if (here != nullptr && all != nullptr && std::string_view(here) == all) {
    setenv("OMPI_MCA_pml", "ob1", /*overwrite=*/0);
  }
}

class MpiRanks final : public Ranks {
 public:
  MpiRanks() {
    skip_network_search();
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED) {
      MPI_Finalize();
      throw Error("this MPI library does not support threads (MPI_THREAD_SERIALIZED)");
    }
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm_dup(MPI_COMM_WORLD, &ending_);
    cores_ = share_of_cores();
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int cores() const override { return cores_; }

  std::vector<std::string> map(
      int count, const std::function<std::string(int)>& task,
      const std::function<void(const std::function<void()>&)>& on_threads) override {
    std::vector<Outcome> own;
    std::mutex mutex;
    Dealer dealer(count, rank_, size_);
    on_threads([&] {
      while (const auto index = dealer.take()) {
        Outcome outcome = run_task(*index, task);
        if (outcome.kind != Outcome::Kind::Result) dealer.fail();
        const std::lock_guard lock(mutex);
        own.push_back(std::move(outcome));
      }
    });
    dealer.close();

    std::vector<Outcome> all(count);
    gather(Archive::pack(own), [&](std::string_view part) {
      for (auto& outcome : Archive::unpack<std::vector<Outcome>>(part)) {
        all[outcome.task] = std::move(outcome);
      }
    });
    std::vector<std::string> results;
    results.reserve(count);
    for (Outcome& outcome : all) results.push_back(result_of(std::move(outcome)));
    return results;
  }

  std::optional<std::string> broadcast(const std::optional<std::string>& value) override {
    std::int64_t size = value ? std::ssize(*value) : -1;
    MPI_Bcast(&size, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
    if (size < 0) return std::nullopt;
    std::string bytes = rank_ == 0 ? *value : std::string(size, '\0');
    broadcast_bytes(bytes.data(), size, 0);
    return bytes;
  }

  bool any(bool flag) override {
    MPI_Allreduce(MPI_IN_PLACE, &flag, 1, MPI_C_BOOL, MPI_LOR, MPI_COMM_WORLD);
    return flag;
  }

  int finish(int status, const std::string& failure) override {
    // Two maxima: the status, and minus the first rank that failed.
    std::array ending{status, failure.empty() ? -size_ : -rank_};
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, ending.data(), 2, MPI_INT, MPI_MAX, ending_, &request);
    // Rank 0 gives up first, so that an error of all ranks is printed once.
    const auto deadline = Clock::now() + (rank_ == 0 ? kPatience : 2 * kPatience);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
      if (!failure.empty() && Clock::now() > deadline) {
        print(failure);
        MPI_Abort(MPI_COMM_WORLD, status);
      }
      std::this_thread::sleep_for(1ms);
    }
    if (-ending[1] == rank_) print(failure);
    // The launcher kills all ranks once one exits with an error, so none leaves before this.
    MPI_Barrier(ending_);
    MPI_Finalize();
    return ending[0];
  }

 private:
  void print(const std::string& failure) const {
    fmt::print(stderr, "{}{}\n", rank_ == 0 ? "" : fmt::format("rank {}: ", rank_), failure);
  }

  // Shows each rank's bytes to `read`, on every rank.
  void gather(const std::string& own, const std::function<void(std::string_view)>& read) const {
    const std::int64_t size = std::ssize(own);
    std::vector<std::int64_t> sizes(size_), starts(size_ + 1);
    MPI_Allgather(&size, 1, MPI_INT64_T, sizes.data(), 1, MPI_INT64_T, MPI_COMM_WORLD);
    std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
    std::string all(starts.back(), '\0');
    own.copy(all.data() + starts[rank_], size);
    if (starts.back() <= INT_MAX) {
      const std::vector<int> counts(sizes.begin(), sizes.end());
      const std::vector<int> offsets(starts.begin(), starts.end());
      MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, all.data(), counts.data(), offsets.data(), MPI_BYTE,
                     MPI_COMM_WORLD);
    } else {
      for (int r = 0; r < size_; ++r) broadcast_bytes(all.data() + starts[r], sizes[r], r);
    }
    for (int r = 0; r < size_; ++r) read(std::string_view(all).substr(starts[r], sizes[r]));
  }

  int rank_ = 0, size_ = 1, cores_ = 1;
  MPI_Comm ending_ = MPI_COMM_NULL;  // apart, since the others may be in any collective call
};

}  // namespace

std::shared_ptr<Ranks> start_mpi() { return std::make_shared<MpiRanks>(); }

}  // namespace hedgerow::cli
