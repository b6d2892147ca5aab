// Estimates how a command would scale on a cluster, from a run on one machine:
//
//   cluster_estimate solve MODEL [OPTIONS]
//
// It stands in for the ranks, times every task of every map, and then schedules those tasks on so
// many cores. The main thread's time outside the maps counts as serial. See docs/guides/cluster.md.
#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <ctime>
#include <numeric>
#include <queue>
#include <thread>

#include "commands.hpp"
#include "mpi/cluster.hpp"

namespace {

constexpr int kMostCores = 1000;
constexpr double kSecondsPerMap = 300e-6;  // asking for tasks, and two all-gathers
constexpr double kBytesPerSecond = 5e9;

// Of the calling thread.
double cpu_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

// Each task goes, in order, to the core that is free first.
double makespan(const std::vector<double>& tasks, int cores) {
  std::priority_queue<double, std::vector<double>, std::greater<>> free_at;
  double end = 0;
  for (const double seconds : tasks) {
    double start = 0;
    if (std::ssize(free_at) == cores) {
      start = free_at.top();
      free_at.pop();
    }
    free_at.push(start + seconds);
    end = std::max(end, start + seconds);
  }
  return end;
}

class Recorder final : public hedgerow::cli::ClusterRanks {
 public:
  int rank() const override { return 0; }
  int size() const override { return kMostCores; }  // so that waves of work are as wide
  int cores() const override { return static_cast<int>(std::thread::hardware_concurrency()); }
  std::optional<std::string> broadcast(const std::optional<std::string>& value) override {
    return value;
  }
  bool any(bool flag) override { return flag; }
  int finish(int status, const std::string& /*failure*/) override { return status; }

  // Every result comes back as if from another rank, so that unpacking it counts as serial.
  std::vector<Parcel> map(int count, hedgerow::core::Load /*load*/,
                          const std::function<std::string(int)>& task,
                          const OnThreads& on_threads) override {
    results_.resize(count);
    std::vector<double>& seconds = maps_.emplace_back(count);
    std::atomic<int> next = 0;
    const double before = cpu_seconds();
    on_threads([&] {
      for (int i = next++; i < count; i = next++) {
        const double start = cpu_seconds();
        results_[i] = task(i);
        seconds[i] = cpu_seconds() - start;
      }
    });
    in_maps_ += cpu_seconds() - before;
    std::vector<Parcel> parcels;
    for (int i = 0; i < count; ++i) {
      parcels.push_back({i, results_[i]});
      bytes_ += static_cast<double>(results_[i].size());
    }
    return parcels;
  }

  void print() const {
    const double serial = cpu_seconds() - in_maps_;
    double total = serial;
    std::size_t tasks = 0;
    for (const auto& map : maps_) {
      total += std::accumulate(map.begin(), map.end(), 0.0);
      tasks += map.size();
    }
    fmt::print(
        "\nMeasured: {:.1f} s, {:.2f}% of it serial; {} maps, {} tasks, {:.1f} MB of results\n",
        total, 100 * serial / total, maps_.size(), tasks, bytes_ / 1e6);
    for (const int cores : {2, 10, 100, kMostCores}) {
      double seconds = serial + bytes_ / kBytesPerSecond;
      for (const auto& map : maps_) seconds += kSecondsPerMap + makespan(map, cores);
      fmt::print("Estimated on {} cores: {:.2f} s, a speed-up of {:.1f}\n", cores, seconds,
                 total / seconds);
    }
  }

 private:
  std::vector<std::vector<double>> maps_;  // the seconds of each task
  std::vector<std::string> results_;
  double bytes_ = 0;
  double in_maps_ = 0;  // of the main thread
};

}  // namespace

int main(int argc, char** argv) {
  try {
    const auto recorder = std::make_shared<Recorder>();
    const int status = hedgerow::cli::run_command(
        hedgerow::cli::parse_arguments({argv + 1, argv + argc}), recorder);
    recorder->print();
    return status;
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    return 1;
  }
}
