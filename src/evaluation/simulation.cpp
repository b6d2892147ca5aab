#include "evaluation/simulation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "evaluation/control_variates.hpp"
#include "evaluation/rollout.hpp"
#include "model/cycle.hpp"

namespace hedgerow::core {
namespace {

constexpr double kFewCarriers = 0.5;     // of the paths that carry the plain estimate
constexpr int kPiece = 256;              // paths that are summed at once
constexpr int kFewestPaths = 16;         // for an interval, where a piece would take too long
constexpr double kSkewAllowance = 0.74;  // (2 z^2 + 1) / (6 z), at z = 1.96
constexpr double kHiddenSkewness = 2;    // of one path
constexpr double kTaskSeconds = 0.1;
constexpr double kWaveSeconds = 0.3;  // per worker, between two looks at the clock

constexpr int kLargestWave = 1 << 16;

// The policies share one program, and so one run of its process. Returns [policy][path].
ControlVariates::Block run_block(std::span<const Policy* const> policies, const Paths& paths,
                                 std::int64_t first, int count) {
  const Program& program = policies[0]->program();
  Process process(program);
  std::vector<Rollout> rollouts;
  rollouts.reserve(policies.size());
  for (const Policy* policy : policies) rollouts.emplace_back(*policy, count);
  std::vector<Tail> tails(policies.size(), Tail(program, paths, count));
  for (int t = 0, end = simulated_stages(program, paths); t < end; ++t) {
    paths.step(program, t, first, count, process);
    for (int p = 0; p < count_of(rollouts); ++p) {
      rollouts[p].decide(t, process.values());
      tails[p].add(t, rollouts[p].stage_cost());
      rollouts[p].advance(t);
    }
  }
  ControlVariates::Block block;
  for (int p = 0; p < count_of(rollouts); ++p) {
    for (int lane = 0; lane < count; ++lane)
      block.costs.push_back(rollouts[p].total(lane) + tails[p].cost(lane));
    block.tails.insert(block.tails.end(), tails[p].sizes().begin(), tails[p].sizes().end());
  }
  return block;
}

// Takes the paths' results in order, and sums them over fixed pieces, whatever the waves.
class Tally {
 public:
  Tally(const Risk& risk, const ControlVariates* control) : plain_(risk), control_(control) {}

  void add(const ControlVariates::Block& block, Simulation& result) {
    for (int i = 0; i < count_of(block.costs); ++i) {
      if (!std::isnan(block.costs[i])) {
        costs_.push_back(block.costs[i]);
        if (control_ != nullptr) controlled_.push_back(block.controlled[i]);
        if (!block.tails.empty()) {
          tails_.earlier += block.tails[i].earlier;
          tails_.last += block.tails[i].last;
        }
      }
      if (++result.paths % kPiece == 0) close_piece(result);
    }
    result.work += block.work;
  }

  void finish(Simulation& result) {
    close_piece(result);
    result.estimate = plain_.result();
    if (control_ == nullptr || result.infeasible_paths > 0) return;
    Estimate quiet = control_->in_own_measure(quiet_.result());
    if (!std::isfinite(quiet.value) || !std::isfinite(quiet.std_error)) return;
    // A guide that is far wrong makes the weights of importance sampling worse than none.
    if (control_->is_tilted() &&
        quiet.effective_paths < kFewCarriers * result.estimate.effective_paths)
      return;
    result.plain_std_error = result.estimate.std_error;
    result.best_factor = control_->best_factor(result.estimate.std_error, quiet.std_error,
                                               removed_.result().std_error);
    // Few paths with a long upper tail mostly look too low and too steady. Cornish and Fisher's
    // term makes up for that to first order, for at least the skew that so few paths could hide.
    const double skewness =
        std::max(quiet.skewness, kHiddenSkewness / std::sqrt(static_cast<double>(quiet.count)));
    quiet.std_error *= 1 + kSkewAllowance * skewness;
    quiet.skewness *= std::min(1.0, std::abs(quiet.skewness));
    quiet.mean_std_error = quiet.std_error;
    if (control_->is_tilted()) {
      quiet.mean = result.estimate.mean;
      quiet.mean_std_error = result.estimate.mean_std_error;
    }
    result.estimate = quiet;
  }

  // Summed over the feasible paths.
  TailSizes tails() const { return tails_; }

 private:
  void close_piece(Simulation& result) {
    plain_.add(costs_);
    quiet_.add(controlled_);
    for (int i = 0; i < count_of(controlled_); ++i) controlled_[i] -= costs_[i];
    removed_.add(controlled_);
    if (count_of(result.sample) < kSampleSize)
      result.sample.insert(result.sample.end(), costs_.begin(), costs_.end());
    costs_.clear();
    controlled_.clear();
  }

  RunningEstimate plain_, quiet_{Risk{}}, removed_{Risk{}};
  const ControlVariates* control_;
  std::vector<double> costs_, controlled_;
  TailSizes tails_;
};

}  // namespace

DeadEnd find_dead_end(const Policy& policy, const Paths& paths, std::int64_t path) {
  Process process(policy.program());
  Rollout rollout(policy, 1);
  for (int t = 0, end = simulated_stages(policy.program(), paths);; ++t) {
    paths.step(policy.program(), t, path, 1, process);
    rollout.decide(t, process.values());
    if (!rollout.decisions.feasible[0] || t + 1 == end) {
      return dead_end_of(rollout.observation(t, process.values()), path);
    }
    rollout.advance(t);
  }
}

DeadEnd dead_end_of(const Observation& now, std::int64_t path) {
  DeadEnd end{.path = path, .stage = now.stage, .absolute_stage = now.absolute_stage};
  for (int node = 0; node < now.values.rows(); ++node) end.values.push_back(now.values[node][0]);
  for (int i = 0; i < now.incoming.rows(); ++i) end.incoming.push_back(now.incoming[i][0]);
  return end;
}

std::vector<std::vector<double>> path_costs(std::span<const Policy* const> policies,
                                            const Paths& paths, std::int64_t first, int count,
                                            Workers& workers) {
  // Few paths go in small blocks, since they are few where a decision is slow.
  const int block = count >= 2 * kLanes ? kLanes : std::max(1, count / 4);
  const int blocks = (count + block - 1) / block;
  const int group_size = std::clamp(count_of(policies) * blocks / 16, 1, 8);
  std::vector<int> starts;  // of the groups
  for (int p = 0; p < count_of(policies); ++p) {
    if (p == 0 || p - starts.back() == group_size ||
        &policies[p]->program() != &policies[p - 1]->program())
      starts.push_back(p);
  }
  const int groups = count_of(starts);
  starts.push_back(count_of(policies));

  const auto parts = workers.map(groups * blocks, [&](int task) {
    const int group = task / blocks;
    const int offset = task % blocks * block;
    return run_block(policies.subspan(starts[group], starts[group + 1] - starts[group]), paths,
                     first + offset, std::min(block, count - offset))
        .costs;
  });
  std::vector<std::vector<double>> costs(policies.size());
  for (int task = 0; task < count_of(parts); ++task) {
    const int group = task / blocks;
    const int size = count_of(parts[task]) / (starts[group + 1] - starts[group]);
    auto from = parts[task].begin();
    for (int p = starts[group]; p < starts[group + 1]; ++p, from += size)
      costs[p].insert(costs[p].end(), from, from + size);
  }
  return costs;
}

Simulation simulate(const Policy& policy, const Paths& paths, Workers& workers,
                    const SimulationSettings& settings) {
  const double seconds = std::max(settings.path_seconds, 1e-12);
  const std::int64_t block = std::bit_floor(static_cast<unsigned>(std::clamp<double>(
      std::min(kTaskSeconds / seconds, static_cast<double>(paths.size()) / 4), 1, kLanes)));
  const auto longest_wave = static_cast<std::int64_t>(
      std::min<double>(kWaveSeconds * workers.width() / seconds, kLargestWave));
  const std::int64_t fewest = kPiece * seconds > kWaveSeconds ? kFewestPaths : kPiece;
  const Policy* const one[] = {&policy};

  Simulation result;
  Tally tally(policy.program().risk, settings.control);
  while (result.paths < paths.size()) {
    if (settings.time_share && result.paths >= fewest && workers.should_stop(*settings.time_share))
      break;
    // Waves grow with the work done, so that a stop comes soon without many small waves.
    const std::int64_t start = result.paths;
    const std::int64_t wanted = std::min(std::max<std::int64_t>(start / 4, kPiece), longest_wave);
    const std::int64_t tasks = std::min(std::max<std::int64_t>(workers.width(), wanted / block),
                                        (paths.size() - start + block - 1) / block);
    const auto blocks = workers.map(static_cast<int>(tasks), [&](int task) {
      const std::int64_t first = start + task * block;
      const int count = static_cast<int>(std::min(block, paths.size() - first));
      return settings.control != nullptr ? settings.control->run(policy, paths, first, count)
                                         : run_block(one, paths, first, count);
    });
    for (const ControlVariates::Block& done : blocks) {
      for (int i = 0; i < count_of(done.costs); ++i) {
        if (std::isnan(done.costs[i]) && ++result.infeasible_paths <= kMostDeadEnds)
          result.dead_ends.push_back(find_dead_end(policy, paths, result.paths + i));
      }
      tally.add(done, result);
    }
    if (result.paths < paths.size())
      workers.progress(fmt::format("Simulating: {} of {} paths", result.paths, paths.size()));
  }
  tally.finish(result);
  if (const auto feasible = static_cast<double>(result.estimate.count); feasible > 0) {
    const auto [earlier, last] = tally.tails();
    result.estimate.tail_allowance =
        Tail(policy.program(), paths, 0).allowance({earlier / feasible, last / feasible});
  }
  return result;
}

void trace(const Policy& policy, const Paths& paths,
           const std::function<void(const Step&)>& watch) {
  const Program& program = policy.program();
  Process process(program);
  for (std::int64_t first = 0; first < paths.size(); first += kLanes) {
    const int count = static_cast<int>(std::min<std::int64_t>(kLanes, paths.size() - first));
    Rollout rollout(policy, count);
    for (int t = 0, end = simulated_stages(program, paths); t < end; ++t) {
      paths.step(program, t, first, count, process);
      rollout.decide(t, process.values());
      watch({first, rollout.observation(t, process.values()), rollout.decisions,
             rollout.stage_cost()});
      rollout.advance(t);
    }
  }
}

}  // namespace hedgerow::core
