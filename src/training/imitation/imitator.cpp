#include "training/imitation/imitator.hpp"

#include <fmt/format.h>

#include <cmath>

#include "learning/gaussian_process.hpp"
#include "policies/priority.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

std::string describe(int tree, const Prior& prior) {
  const char* features = prior.history ? "history" : "compact";
  if (prior.kernel == Kernel::Nearest)
    return fmt::format("tree {}, nearest neighbour on {} features", tree + 1, features);
  return fmt::format("tree {}, {} kernel on {} features, bandwidth {:.3g}, noise {:.3g}, {} prior",
                     tree + 1, prior.kernel == Kernel::Radial ? "radial" : "warped", features,
                     prior.bandwidth, prior.noise, prior.nominal ? "nominal" : "zero");
}

}  // namespace

Imitator::Imitator(const TrainingContext& context, bool with_history, bool with_nominal)
    : context_(context) {
  const Program& program = context.program;
  for (int t = 0; t < program.horizon(); ++t) {
    const Stage& stage = program.stages[t];
    compact_.push_back(stage.states.empty() ? FeatureMap{} : context.compact_features(t));
    if (with_history)
      history_.push_back(stage.states.empty() ? FeatureMap{} : context.pilot.history(t));
    packing_.push_back(!stage.states.empty() && !stage.rows.empty() && is_packing(stage));
  }
  if (!with_nominal) return;
  const Program& own = *context.job.program;
  const TreeSolution plan = solve_tree(own, nominal_tree(own), {.integer_nodes = 200});
  std::vector<double> before;
  for (int t = 0; plan.status == Status::Optimal && t < own.horizon(); ++t) {
    std::vector<double> states;
    auto& moves = nominal_.emplace_back(program.stages[t].states.size());
    for (const int column : own.stages[t].states) {
      const int from = context.samples.scales(t)[states.size()].from;
      moves[states.size()] = plan.decisions[t][0][column] - (from < 0 ? 0 : before[from]);
      states.push_back(plan.decisions[t][0][column]);
    }
    before = std::move(states);
  }
}

ProjectionRule Imitator::fit_stage(int tree, int stage, const Prior& prior) const {
  const StageSample& sample = context_.samples.of(tree, stage);
  const auto& scales = context_.samples.scales(stage);
  ProjectionRule rule{{prior.history ? history_[stage] : compact_[stage]}};
  const Table features = context_.samples.features(tree, stage, rule.steering.features);
  Table outputs(features.rows, count_of(scales));
  for (int k = 0; k < outputs.columns; ++k) {
    const StateScale& scale = scales[k];
    const auto move = [&](int node) {
      return sample.outgoing[node][k] - (scale.from < 0 ? 0 : sample.incoming[node][scale.from]);
    };
    // One node is all that there is to know.
    const double mean = features.rows == 1 ? move(0) : prior.nominal ? nominal_[stage][k] : 0;
    rule.steering.targets.push_back({scale.from, mean, scale.move_scale});
    for (int node = 0; node < features.rows; ++node)
      outputs[node][k] = (move(node) - mean) / scale.move_scale;
  }

  double variance = 1;
  rule.regressor = {.points = Table(0, features.columns),
                    .weights = Table(outputs.columns, 0),
                    .linear = Table(outputs.columns, features.columns + 1)};
  if (features.rows > 1 && prior.kernel == Kernel::Nearest) {
    rule.regressor.kernel = Kernel::Nearest;
    rule.regressor.points = features;
    rule.regressor.weights = Table(outputs.columns, outputs.rows);
    for (int node = 0; node < outputs.rows; ++node) {
      for (int k = 0; k < outputs.columns; ++k) rule.regressor.weights[k][node] = outputs[node][k];
    }
  } else if (features.rows > 1) {
    const GaussianProcess process(
        features, outputs,
        {.kernel = prior.kernel,
         .bandwidth = prior.bandwidth * std::sqrt(std::max(1.0, features.columns / 2.0)),
         .noise = prior.noise,
         .tolerance = std::max(1e-6, prior.noise / 300)});
    rule.regressor = process.mean();
    variance = process.variance(features.row(0)) + prior.noise;
  }
  // The paper's weights are the inverse predictive variances. With one kernel for all states those
  // differ by the states' scales only, so the variance at any one point serves for all.
  for (const StateScale& scale : scales)
    rule.steering.weights.push_back(
        scale.learned ? 1 / (variance * scale.move_scale * scale.move_scale) : 0);
  return rule;
}

PolicyData Imitator::fit(int tree, const Prior& prior) const {
  PolicyData policy = context_.myopic_policy(describe(tree, prior));
  for (int t = 0; t < count_of(policy.stages); ++t) {
    if (!context_.program.stages[t].states.empty()) policy.stages[t] = fit_stage(tree, t, prior);
  }
  return policy;
}

void Imitator::repair_stage(int stage, const Repair& repair, ProjectionRule& rule) const {
  // A decision that is the same on every path has not been blurred.
  for (int k = 0; rule.steering.features.size() > 0 && k < count_of(rule.steering.targets); ++k) {
    const double middle = context_.samples.scales(stage)[k].middle;
    rule.steering.targets[k].offset =
        middle + repair.stretch * (rule.steering.targets[k].offset - middle);
    rule.steering.targets[k].scale *= repair.stretch;
  }
  if (repair.order < 0 || !packing_[stage]) return;

  const Stream stream{context_.job.options.seed, Purpose::Repair,
                      static_cast<std::uint64_t>(repair.order)};
  rule.priority = stream.permutation(count_of(rule.steering.weights), stage);
  std::erase_if(*rule.priority, [&](int state) { return rule.steering.weights[state] == 0; });
}

PolicyData Imitator::repaired(PolicyData policy, const Repair& repair) const {
  for (int t = 0; t < count_of(policy.stages); ++t) {
    if (auto* rule = policy.stages[t].as<ProjectionRule>()) repair_stage(t, repair, *rule);
  }
  if (repair.stretch != 1) policy.description += fmt::format(", stretch {:.3g}", repair.stretch);
  policy.description += repair.users_rule  ? ", the user's repair"
                        : repair.order < 0 ? ", projection"
                                           : fmt::format(", priority order {}", repair.order + 1);
  return policy;
}

}  // namespace hedgerow::core
