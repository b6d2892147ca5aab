#include "training/exact.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "evaluation/cost_model.hpp"
#include "evaluation/enumeration.hpp"
#include "model/visibility.hpp"
#include "training/training_trees.hpp"
#include "training/tree_samples.hpp"
#include "trees/generators.hpp"
#include "trees/observed_tree.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostNodes = 50'000;
// The gap that is sought, and the one that must be proven for the policy to count as exact.
constexpr double kSoughtGap = 1e-6, kProvenGap = 1e-4;
constexpr int kGuideFeatures = 8;
constexpr double kSearchPerInteger = 0.015;  // seconds: what a hard tree takes at its root

// Features that tell all nodes apart which the model can: the standardised inputs or, of many,
// random sums. Principal components might drop the one in which two siblings differ.
FeatureMap telling_features(const Stage& stage, int t, const Level& level, Stream stream) {
  std::vector<int> nodes = observed_nodes(stage);
  for (const Value& value : visible_carry(stage)) nodes.push_back(value.node);
  std::sort(nodes.begin(), nodes.end());
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  FeatureMap map;
  std::vector<RunningStatistics> spreads;
  for (const int node : nodes) {
    RunningStatistics spread;
    for (int n = 0; n < level.size(); ++n) spread.add(level.values[n][node]);
    if (!(spread.highest > spread.lowest) || !std::isfinite(spread.squares)) continue;
    map.inputs.push_back({t, node});
    spreads.push_back(spread);
  }
  const int inputs = count_of(spreads);
  map.projection = Table(std::min(inputs, kGuideFeatures), inputs);
  map.offset.resize(map.projection.rows);
  for (int f = 0; f < map.projection.rows; ++f) {
    for (int k = 0; k < inputs; ++k) {
      const double share = inputs > kGuideFeatures ? normal_quantile(stream.uniform(k, t, f))
                           : f == k                ? 1
                                                   : 0;
      map.projection[f][k] = share / (spreads[k].highest - spreads[k].lowest);
      map.offset[f] -= map.projection[f][k] * spreads[k].mean;
    }
  }
  return map;
}

PolicyData follow(const Program& program, const Tree& tree, const TreeSamples& samples,
                  std::uint64_t seed) {
  PolicyData rules{fmt::format("the exact solution of all {} scenarios", tree.scenarios()),
                   {},
                   std::vector<StageRule>(program.horizon())};
  for (int t = 0; t + 1 < program.horizon(); ++t) {
    const Level& level = tree.levels[t];
    FollowRule& rule = rules.stages[t].emplace<FollowRule>();
    rule.steering.features = telling_features(program.stages[t], t, level, {seed, Purpose::Repair});
    rule.guide = {.features = samples.features(0, t, rule.steering.features),
                  .outputs = samples.of(0, t).outgoing};
    for (int node = 0; node < level.size(); ++node) {
      if (node == 0 || level.parent[node] != level.parent[node - 1])
        rule.guide.first_child.push_back(node);
    }
    rule.guide.first_child.push_back(level.size());
    for (const StateScale& scale : samples.scales(t)) {
      rule.steering.targets.emplace_back();
      rule.steering.weights.push_back(scale.learned ? std::pow(scale.level_scale, -2) : 0);
    }
  }
  return rules;
}

double integers_in(const Program& program, const std::vector<double>& nodes) {
  double integers = 0;
  for (int t = 0; t < program.horizon(); ++t)
    integers += nodes[t] * std::ranges::count(program.stages[t].columns, true, &Column::integer);
  return integers;
}

// How far to search a tree with integers. A large one may still be easy, so it gets a brief try:
// the root of the search, or only the relaxation.
int search_nodes(double integers, int scenarios) {
  return integers <= 400 || scenarios == 1 ? 5000 : integers <= 1000 ? 1 : 0;
}

}  // namespace

std::optional<TrainingResult> solve_exactly(const Job& job,
                                            const std::shared_ptr<const Program>& guarded,
                                            double most_seconds, Workers& workers) {
  const Program& program = *job.program;
  const std::optional<Tree> outcomes =
      program.simulator ? std::nullopt : exact_tree_within(program, kMostNodes);
  if (!outcomes) return std::nullopt;
  Tree tree = observed_tree(program, *outcomes);
  std::vector<double> nodes;
  for (const Level& level : tree.levels) nodes.push_back(level.size());
  const double seconds = tree_seconds(program, nodes, std::numeric_limits<int>::max());
  if (tree.scenarios() > 1 && seconds > most_seconds) return std::nullopt;
  // One solve cannot be stopped, and has one core.
  const double integers = integers_in(program, nodes);
  const int searched = search_nodes(integers, tree.scenarios());
  const double search = searched > 0 ? kSearchPerInteger * integers : 0;
  const double foreseen = (seconds * coupling_of(program) + search) * workers.width();
  if (tree.scenarios() > 1 && Schedule(workers).affordable(foreseen, Phase::Training) < foreseen)
    return std::nullopt;

  workers.progress(fmt::format("Solving the exact tree: {} scenarios", tree.scenarios()));
  TreeSolution solution = workers.remember("exact", [&] {
    // A nested measure may give a branch no weight, though the policy must still do well there.
    return solve_tree(
        program, tree,
        {.integer_gap = kSoughtGap, .integer_nodes = searched, .slopes = program.risk.is_nested()});
  });
  if (solution.status == Status::Failed) return std::nullopt;
  if (solution.status != Status::Optimal) explain_failure(program, tree);
  // Without uncertainty, training has nothing to add to the best solution found.
  const bool is_final = tree.scenarios() == 1;
  if (!is_final && !solution.proves(solution.value, kProvenGap)) return std::nullopt;
  std::vector<SolvedTree> solved = {{std::move(tree), std::move(solution)}};
  const TreeSamples samples(*guarded, solved, workers);
  const auto planned = std::make_shared<PlannedProgram>(
      guarded, samples.profiles(Pilot(*guarded, job.options.seed)));
  PolicyData rules = follow(program, solved[0].tree, samples, job.options.seed);
  if (!solved[0].solution.proves(solved[0].solution.value, kProvenGap))
    rules.description = "the best solution found for the one scenario";
  const auto policy = std::make_shared<LearnedPolicy>(planned, std::move(rules));
  Simulation test = sum_over_scenarios(*policy, Scenarios(program, *outcomes), workers);
  if (test.infeasible_paths > 0) return std::nullopt;  // by rounding
  const bool proven = solved[0].solution.proves(test.estimate.value, kProvenGap);
  if (!proven && (!is_final || test.estimate.value < solved[0].solution.bound)) return std::nullopt;

  TrainingResult result{.policy = policy, .test = std::move(test), .exact = true, .trees = 1};
  const double value = result.test.estimate.value;
  result.bound = {std::min(solved[0].solution.bound, value),
                  proven ? "the optimum of the tree of all outcomes" : "branch and bound", true};
  result.race = {{policy->description(), 0, {static_cast<double>(result.test.paths)}, {value}}};
  result.tree_results = {value};
  result.tree = std::move(solved[0]);
  return result;
}

}  // namespace hedgerow::core
