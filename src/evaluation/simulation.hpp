// Runs policies on paths. Costs and estimates are minimised: see Program::in_own_sense.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "evaluation/statistics.hpp"
#include "model/paths.hpp"
#include "policies/policy.hpp"
#include "support/workers.hpp"

namespace hedgerow::core {

inline constexpr int kSampleSize = 10'000;
inline constexpr int kMostDeadEnds = 20;

class ControlVariates;

// The first stage at which a path had no feasible decision.
struct DeadEnd {
  std::int64_t path = 0;
  int stage = 0;               // in an endless horizon, its position
  std::vector<double> values;  // the stage's tape
  std::vector<double> incoming;
  int absolute_stage = stage;

  void fields(auto& archive) { archive(path, stage, values, incoming, absolute_stage); }
};

// Of the observation's first path.
DeadEnd dead_end_of(const Observation& now, std::int64_t path);

// Runs a path again that is known to fail.
DeadEnd find_dead_end(const Policy& policy, const Paths& paths, std::int64_t path);

struct Simulation {
  std::int64_t paths = 0;
  std::int64_t infeasible_paths = 0;
  Estimate estimate;               // over the feasible paths
  std::vector<double> sample;      // the costs of the first kSampleSize or so feasible paths
  std::vector<DeadEnd> dead_ends;  // the first few

  // With control variates: the standard error that there would be without, the factor that would
  // have suited them best, and the work done.
  std::optional<double> plain_std_error;
  double best_factor = 1;
  double work = 0;

  void fields(auto& archive) {
    archive(paths, infeasible_paths, estimate, sample, dead_ends, plain_std_error, best_factor,
            work);
  }
};

struct SimulationSettings {
  // Ends early at this share of the time limit, though not before there can be an interval.
  std::optional<double> time_share;
  double path_seconds = 0;  // if known, it keeps the tasks brief
  const ControlVariates* control = nullptr;
};

// Memory does not grow with the paths, except for CVaR.
Simulation simulate(const Policy& policy, const Paths& paths, Workers& workers,
                    const SimulationSettings& settings = {});

// [policy][path]: the total costs on the paths first, ..., first + count - 1; NaN if infeasible.
std::vector<std::vector<double>> path_costs(std::span<const Policy* const> policies,
                                            const Paths& paths, std::int64_t first, int count,
                                            Workers& workers);

// One stage of a block of paths, just decided.
struct Step {
  std::int64_t first_path;
  const Observation& now;
  const Decisions& decisions;
  const double* cost;  // of this stage, per path, discounted to the start
};

// Shows every step to `watch`, block by block, on the calling thread.
void trace(const Policy& policy, const Paths& paths, const std::function<void(const Step&)>& watch);

struct Advice {
  int stage = 0;                    // in an endless horizon, its position
  std::optional<DeadEnd> dead_end;  // if there is no feasible decision
  std::vector<double> x;
  double cost = 0;
  std::vector<std::string> warnings;
  std::vector<DeadEnd> trail;  // what the policy was shown at each stage, this one included
};

// The decision at the last stage of a history of one path. Variables that the history gives at
// earlier stages replace the policy's own decisions.
Advice decide(const Policy& policy, const GivenPaths& history);

}  // namespace hedgerow::core
