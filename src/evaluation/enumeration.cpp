#include "evaluation/enumeration.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "trees/generators.hpp"
#include "trees/observed_tree.hpp"
#include "trees/outcomes.hpp"

namespace hedgerow::core {

Scenarios::Scenarios(const Program& program, const Tree& tree)
    : nodes_(tree.levels.size()), probabilities_(tree.levels.back().probability) {
  for (const Level& level : tree.levels) uniforms_.push_back(level.uniforms);
  nodes_.back().resize(tree.scenarios());
  std::iota(nodes_.back().begin(), nodes_.back().end(), 0);
  for (int t = count_of(nodes_) - 1; t > 0; --t) {
    for (const int node : nodes_[t]) nodes_[t - 1].push_back(tree.levels[t].parent[node]);
  }
  if (!program.risk.is_nested()) return;
  std::vector<std::vector<int>> became;
  observed_ = observed_tree(program, tree, &became);
  leaves_ = became.empty() ? nodes_.back() : became.back();
}

// Adding a sure cost adds as much to a measure, so the recursion may run on the totals.
double Scenarios::measure(const Program& program, std::span<const double> costs) const {
  if (!program.risk.is_nested()) return program.risk.of(costs, probabilities_);
  std::vector<double> values(observed_.scenarios());
  for (int s = 0; s < count_of(costs); ++s) values[leaves_[s]] = costs[s];
  for (int t = program.horizon() - 1; t >= 0; --t) {
    const Level& level = observed_.levels[t];
    std::vector<double> above;
    for (int first = 0, end = 0; first < level.size(); first = end) {
      const std::vector<double> chances = chances_of_siblings(level, first);
      end = first + count_of(chances);
      above.push_back(
          program.stages[t].risk.of(std::span(values).subspan(first, chances.size()), chances));
    }
    values = std::move(above);
  }
  return values[0];
}

void Scenarios::fill(const Program& /*program*/, int stage, std::int64_t first, int count,
                     Process& process) const {
  const Table& uniforms = uniforms_[stage];
  process.uniforms.resize(uniforms.columns);
  for (int lane = 0; lane < count; ++lane) {
    for (int draw = 0; draw < uniforms.columns; ++draw)
      process.uniforms[draw][lane] = uniforms[nodes_[stage][first + lane]][draw];
  }
}

std::shared_ptr<const Scenarios> scenarios_within(const Program& program, double most) {
  constexpr double kMostNumbers = 2e7;  // in the tree
  size_t widest = 1;
  double fewest = 1;
  for (const Stage& stage : program.stages) {
    if (!is_finite(stage) || program.simulator || program.cycle) return nullptr;
    widest = std::max(widest, stage.tape.code.size());

    if (has_fixed_distributions(stage)) fewest *= count_outcomes(stage);
  }
  if (fewest > most) return nullptr;
  const double nodes =
      std::min(most * program.horizon(), kMostNumbers / static_cast<double>(widest + 4));
  const std::optional<Tree> tree = exact_tree_within(program, static_cast<int>(nodes));
  return tree && tree->scenarios() <= most ? std::make_shared<Scenarios>(program, *tree) : nullptr;
}

Simulation sum_over_scenarios(const Policy& policy, const Scenarios& scenarios, Workers& workers) {
  constexpr int kSample = 2000;  // enough for a histogram
  const Policy* const one[] = {&policy};
  const std::vector<double> all =
      path_costs(one, scenarios, 0, static_cast<int>(scenarios.size()), workers)[0];
  Simulation test{.paths = scenarios.size()};
  std::vector<double> costs, shares;
  for (int s = 0; s < count_of(all); ++s) {
    if (!std::isnan(all[s])) {
      costs.push_back(all[s]);
      shares.push_back(scenarios.probabilities()[s]);
    } else if (++test.infeasible_paths <= kMostDeadEnds) {
      test.dead_ends.push_back(find_dead_end(policy, scenarios, s));
    }
  }
  if (test.infeasible_paths > 0) {
    const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
    for (double& share : shares) share /= total;
  }
  test.estimate = {.count = count_of(costs),
                   .value = test.infeasible_paths == 0 ? scenarios.measure(policy.program(), costs)
                                                       : policy.program().risk.of(costs, shares),
                   .std_error = 0,
                   .mean = Risk{}.of(costs, shares),
                   .effective_paths = static_cast<double>(costs.size()),
                   .mean_std_error = 0};
  double reached = 0;
  for (int s = 0; s < count_of(costs); ++s) {
    for (reached += shares[s]; count_of(test.sample) + 0.5 < reached * kSample;)
      test.sample.push_back(costs[s]);
  }
  return test;
}

}  // namespace hedgerow::core
