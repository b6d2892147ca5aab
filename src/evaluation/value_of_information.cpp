#include "evaluation/value_of_information.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/bounds/perfect_information.hpp"
#include "evaluation/simulation.hpp"
#include "hedgerow/error.hpp"
#include "policies/cost_so_far.hpp"
#include "policies/replanning.hpp"
#include "solvers/extensive_form/tree_solver.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

constexpr const char* kStopped = "the run was stopped first";

// What the comparisons share.
struct Comparison {
  const Program& program;
  const Policy& policy;
  InformationSettings settings;
  Workers& workers;

  // Each of the three comparisons gets a third of the effort.
  SampledPaths paths_at(double seconds_each) const {
    const double count = std::clamp(settings.effort / 3 / seconds_each, 32.0, 200'000.0);
    return {{settings.seed, Purpose::Worth}, static_cast<std::int64_t>(count)};
  }

  std::vector<double> costs_of(const Policy& which, const Paths& paths) const {
    const Policy* const pointer = &which;
    return path_costs({&pointer, 1}, paths, 0, static_cast<int>(paths.size()), workers)[0];
  }

  // `sign` is 1 where the other costs should be the higher ones.
  Gain compare(const std::vector<double>& other, const std::string& name, double sign,
               const Paths& paths) const {
    const std::vector<double> own = costs_of(policy, paths);
    const auto failures = [](const std::vector<double>& costs) {
      return std::ranges::count_if(costs, [](double cost) { return std::isnan(cost); });
    };
    Gain gain{.paths = paths.size()};
    if (failures(own) > 0) {
      gain.note = fmt::format("the policy fails on {} of {} paths", failures(own), paths.size());
    } else if (failures(other) > 0) {
      gain.note =
          fmt::format("{} has no solution on {} of {} paths", name, failures(other), paths.size());
    } else {
      const Estimate difference = paired_difference(program.risk, other, own);
      gain.value = sign * difference.value;
      gain.std_error = difference.std_error;
    }
    return gain;
  }

  Gain against(const Policy& other, double seconds_each) const {
    if (workers.should_stop()) return {.note = kStopped};
    const SampledPaths paths = paths_at(seconds_each);
    return compare(costs_of(other, paths), other.description(), 1, paths);
  }
};

// Each path's optimum, with even the first stage decided with perfect information; NaN where it has
// none. All risk measures rise with each path's cost, so these optima are the best under any of
// them.
std::vector<double> perfect_information_costs(const Program& neutral, const Paths& paths,
                                              Workers& workers) {
  constexpr int kBlock = 16;
  const int total = static_cast<int>(paths.size());
  const auto blocks = workers.map((total + kBlock - 1) / kBlock, [&](int block) {
    const int count = std::min(kBlock, total - block * kBlock);
    const Trajectories run = observe(neutral, paths, block * kBlock, count);
    std::vector<double> costs;
    for (int lane = 0; lane < count; ++lane) {
      const TreeSolution best =
          solve_tree(neutral, fan(neutral, run, lane, 1), {.integer_nodes = 1000});
      costs.push_back(best.status == Status::Optimal ? best.value : kNaN);
    }
    return costs;
  });
  std::vector<double> costs;
  for (const std::vector<double>& block : blocks)
    costs.insert(costs.end(), block.begin(), block.end());
  return costs;
}

}  // namespace

ValueOfInformation estimate_value_of_information(const Program& program, const Policy& policy,
                                                 const InformationSettings& settings,
                                                 Workers& workers) {
  const Comparison comparison{program, policy, settings, workers};
  Program neutral = program;
  neutral.risk = {};
  const double path_seconds =
      SolveTime(neutral, random_tree(neutral, 1, {settings.seed, Purpose::BoundPilot}))(
          fan_sizes(neutral, 1));
  // The policy's own program has the feasibility cuts, without which simple plans meet dead ends.
  const auto planned = std::make_shared<const Program>(without_cost_so_far(policy.program()));
  ValueOfInformation values;

  // A plan covers half the horizon on average, and its means take about as long again.
  values.stochastic_solution =
      comparison.against(*mean_value_policy(planned), program.horizon() * path_seconds);

  values.perfect_information.note = kStopped;
  if (!workers.should_stop()) {
    const SampledPaths paths = comparison.paths_at(path_seconds);
    values.perfect_information = comparison.compare(
        perfect_information_costs(neutral, paths, workers), "perfect information", -1, paths);
  }

  values.multistage_model.note = kStopped;
  if (workers.should_stop()) return values;
  try {
    values.multistage_model =
        comparison.against(*two_stage_policy(planned, {.seed = settings.seed}),
                           2 * path_seconds + 1e-4 * program.horizon());
  } catch (const SolveError& error) {
    values.multistage_model.note = error.what();
  }
  return values;
}

}  // namespace hedgerow::core
