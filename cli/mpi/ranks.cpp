// The ranks of an MPI job: its start, its maps and its end.
#include <fmt/format.h>
#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <thread>
#include <utility>

#include "mpi/cluster.hpp"
#include "mpi/dealer.hpp"
#include "mpi/mail.hpp"

namespace hedgerow::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = Letter::Kind;

constexpr auto kPatience = 3s;  // of a failing rank, for the others to fail as well

std::pair<Kind, std::string> run_task(int index, const std::function<std::string(int)>& task) {
  try {
    return {Kind::Result, task(index)};
  } catch (const InputError& error) {
    return {Kind::BadInput, error.what()};
  } catch (const SolveError& error) {
    return {Kind::Unsolved, error.what()};
  } catch (const std::bad_alloc&) {
    return {Kind::Failure, "out of memory"};
  } catch (const std::exception& error) {
    return {Kind::Failure, error.what()};
  }
}

void throw_first_failure(const std::vector<Letter>& letters) {
  const Letter* first = nullptr;
  for (const Letter& letter : letters) {
    if (letter.kind != Kind::Result && (first == nullptr || letter.task < first->task)) {
      first = &letter;
    }
  }
  if (first == nullptr) return;
  const std::string message(first->bytes);
  if (first->kind == Kind::BadInput) throw InputError(message);
  if (first->kind == Kind::Unsolved) throw SolveError(message);
  throw Error(message);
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

class MpiRanks final : public ClusterRanks {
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

  std::vector<Parcel> map(int count, core::Load load, const std::function<std::string(int)>& task,
                          const OnThreads& on_threads) override {
    mail_.clear();
    Dealer dealer(count, load, rank_, size_);
    on_threads([&] {
      while (const auto index = dealer.take()) {
        const auto [kind, bytes] = run_task(*index, task);
        if (kind != Kind::Result) dealer.fail();
        mail_.post({*index, kind, rank_, bytes});
      }
    });
    dealer.close();

    const std::vector<Letter> letters = mail_.exchange(rank_, size_);
    throw_first_failure(letters);
    std::vector<Parcel> parcels;
    for (const Letter& letter : letters) {
      if (letter.sender != rank_) parcels.push_back({letter.task, letter.bytes});
    }
    return parcels;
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

  Mail mail_;
  int rank_ = 0, size_ = 1, cores_ = 1;
  MPI_Comm ending_ = MPI_COMM_NULL;  // apart, since the others may be in any collective call
};

}  // namespace

std::shared_ptr<ClusterRanks> start_mpi() { return std::make_shared<MpiRanks>(); }

}  // namespace hedgerow::cli
