#include "training/policy_gradient/pooling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "learning/gaussian_process.hpp"
#include "training/policy_gradient/networks.hpp"
#include "training/policy_gradient/settings.hpp"
#include "training/policy_gradient/structure.hpp"

namespace hedgerow::core {
namespace {

// The trees' nodes at one stage. The outputs are the moves and then the slopes, since the targets
// of every stiffness are sums of those.
struct Examples {
  Table features, outputs;
};

Examples examples_of(const TrainingContext& context, const std::vector<int>& trees, int t,
                     const FeatureMap& map) {
  const auto& scales = context.samples.scales(t);
  const int states = count_of(scales);
  Examples examples{Table(0, map.size()), Table(0, 2 * states)};
  const int every = 1 + static_cast<int>(scales[0].level.count) * count_of(trees) /
                            context.samples.trees() / kPolicyGradient.most_examples;
  for (const int tree : trees) {
    const StageSample& sample = context.samples.of(tree, t);
    const Table seen = context.samples.features(tree, t, map);
    for (int node = 0; node < seen.rows; node += every) {
      std::copy_n(seen[node], seen.columns, examples.features.add_row());
      double* output = examples.outputs.add_row();
      for (int k = 0; k < states; ++k) {
        const StateScale& scale = scales[k];
        const double move =
            sample.outgoing[node][k] - (scale.from < 0 ? 0 : sample.incoming[node][scale.from]);
        output[k] = (move - scale.move.mean) / scale.move_scale;
        output[states + k] = (sample.slopes[node][k] - scale.slope.mean) / scale.slope_scale;
      }
    }
  }
  return examples;
}

// One stage's regression of both kinds of outputs.
struct StageFit {
  FeatureMap features;
  Regressor both;
};

// Returns the means that it takes out of the columns.
std::vector<double> centre(Table& table) {
  std::vector<double> means(table.columns);
  for (int c = 0; c < table.columns; ++c) {
    for (int i = 0; i < table.rows; ++i) means[c] += table[i][c] / table.rows;
    for (int i = 0; i < table.rows; ++i) table[i][c] -= means[c];
  }
  return means;
}

// The two rows of `linear` for one state: a ridge regression on its most relevant features, whose
// prior is the narrower the less relevant they are.
void fit_state(const std::vector<Examples>& examples, std::span<const double> relevance, int state,
               Table& linear) {
  const std::vector<int> inputs = most_relevant(relevance);
  const int rows[] = {state, linear.rows / 2 + state};
  Table features(0, count_of(inputs)), outputs(0, 2);
  for (const Examples& of_stage : examples) {
    for (int i = 0; i < of_stage.features.rows; ++i) {
      double *seen = features.add_row(), *output = outputs.add_row();
      for (const int f : inputs) *seen++ = relevance[f] * of_stage.features[i][f];
      for (const int row : rows) *output++ = of_stage.outputs[i][row];
    }
  }
  const GaussianProcess process(
      features, outputs, {.noise = kPolicyGradient.ridge, .linear_mean = true, .most_points = 0});
  for (int k = 0; k < 2; ++k) {
    for (int i = 0; i < count_of(inputs); ++i)
      linear[rows[k]][inputs[i]] = relevance[inputs[i]] * process.mean().linear[k][i];
  }
}

// Alike stages have a few nodes each, so they share their slopes and differ in their constants.
void fit_alike_stages(const TrainingContext& context, const std::vector<int>& trees,
                      const std::vector<int>& stages, double size, std::vector<StageFit>& fits) {
  const int middle = stages[stages.size() / 2];
  const FeatureMap& map = fits[middle].features;
  const auto& scales = context.samples.scales(middle);
  const Table relevance = structural_relevance(context.program, middle, map);
  std::vector<Examples> examples;
  std::vector<std::vector<double>> feature_means, output_means;
  for (const int t : stages) {
    Examples& own = examples.emplace_back(examples_of(context, trees, t, fits[t].features));
    feature_means.push_back(centre(own.features));
    output_means.push_back(centre(own.outputs));
  }
  const int outputs = 2 * count_of(scales), features = map.size();
  Regressor both{.points = Table(0, features),
                 .weights = Table(outputs, 0),
                 .linear = Table(outputs, features + 1)};
  std::vector<int> learned;
  for (int k = 0; k < count_of(scales); ++k) {
    if (!scales[k].learned) continue;
    learned.push_back(k);
    fit_state(examples, relevance.row(k), k, both.linear);
  }
  both.networks = blank_networks(relevance, learned, feature_labels(context.program, middle, map),
                                 size, {context.job.options.seed, Purpose::Smoothing});
  for (int place = 0; place < count_of(stages); ++place) {
    Table& linear = (fits[stages[place]].both = both).linear;
    for (int k = 0; k < outputs; ++k) {
      linear[k][features] =
          output_means[place][k] -
          std::inner_product(linear[k], linear[k] + features, feature_means[place].begin(), 0.0);
    }
  }
}

// Of the usual number of units.
double network_size(const TrainingContext& context, const std::vector<StageFit>& fits) {
  const PolicyGradientSettings& tuning = kPolicyGradient;
  double parameters = 1;
  for (int t = 0; t < count_of(fits); ++t) {
    const int states = count_of(context.samples.scales(t)), features = fits[t].features.size();
    parameters += states * tuning.own_units * (std::min(features, tuning.own_inputs) + 2) +
                  tuning.common_units * (features + 1 + states);
  }
  return std::min(1.0, tuning.most_parameters / parameters);
}

// Nothing for a stage without states.
std::vector<StageFit> fit_stages(const TrainingContext& context, const std::vector<int>& trees) {
  const int horizon = context.program.horizon();
  std::vector<StageFit> fits(horizon);
  std::vector<std::string> shapes(horizon);
  context.workers.for_each(horizon, [&](int t) {
    if (context.samples.scales(t).empty()) return;
    fits[t].features = context.samples.with_states(t, context.pilot.plain(t));
    shapes[t] = stage_shape(context.program, t, fits[t].features);
  });
  const std::vector<std::vector<int>> groups = group_stages(shapes);
  const double size = network_size(context, fits);
  context.workers.for_each(count_of(groups),
                           [&](int g) { fit_alike_stages(context, trees, groups[g], size, fits); });
  return fits;
}

// Per variable: how much its slope varies within a stage, as a share of its scale.
std::map<std::string, double> slope_spreads(const TrainingContext& context) {
  std::map<std::string, RunningStatistics> squares;
  for (int t = 0; t < context.program.horizon(); ++t) {
    const Stage& stage = context.program.stages[t];
    for (int k = 0; k < count_of(stage.states); ++k) {
      const StateScale& scale = context.samples.scales(t)[k];
      squares[stage.columns[stage.states[k]].name].add(
          std::pow(scale.slope.deviation() / scale.slope_scale, 2));
    }
  }
  std::map<std::string, double> spreads;
  for (const auto& [name, square] : squares)
    spreads[name] = std::max(kPolicyGradient.least_slope_spread, std::sqrt(square.mean));
  return spreads;
}

std::vector<StageRule> rules_of(const StageFit& fit, const std::vector<StateScale>& scales,
                                const std::vector<double>& spreads,
                                const std::vector<double>& stiffnesses) {
  const int states = count_of(scales);
  if (states == 0) return std::vector<StageRule>(stiffnesses.size());
  std::vector<StageRule> rules;
  for (const double stiffness : stiffnesses) {
    const bool priced = std::isfinite(stiffness);
    PricedRule rule{{fit.features}, fit.both};
    if (!priced) rule.regressor.networks.clear();  // it is not trained, so they would stay blank
    // An output of one is a typical move and a typical change of the slope together.
    const auto unit = [&](size_t state) { return 1 + spreads[state] / stiffness; };
    Table& linear = rule.regressor.linear = Table(states, fit.both.linear.columns);
    for (int k = 0; k < states; ++k) {
      for (int f = 0; f < linear.columns; ++f)
        linear[k][f] =
            (fit.both.linear[k][f] - fit.both.linear[states + k][f] / stiffness) / unit(k);
    }
    rule.regressor.weights = Table(states, 0);
    for (int k = 0; k < states; ++k) {
      const StateScale& scale = scales[k];
      const double weight = priced ? stiffness * scale.slope_scale / scale.move_scale
                                   : std::pow(scale.move_scale, -2);
      rule.steering.weights.push_back(scale.learned ? weight : 0);
      rule.steering.targets.push_back({scale.from,
                                       scale.move.mean - (priced ? scale.slope.mean / weight : 0),
                                       scale.move_scale * unit(k)});
    }
    rules.push_back(priced ? StageRule(std::move(rule))
                           : StageRule(ProjectionRule{rule.steering, rule.regressor}));
  }
  return rules;
}

}  // namespace

std::vector<PolicyData> pool_trees(const TrainingContext& context, const std::vector<int>& trees,
                                   const std::vector<double>& stiffnesses) {
  const std::vector<StageFit> fits = fit_stages(context, trees);
  std::vector<std::vector<StageRule>> stages(fits.size());
  const std::map<std::string, double> by_variable = slope_spreads(context);
  for (int t = 0; t < count_of(fits); ++t) {
    const Stage& stage = context.program.stages[t];
    std::vector<double> spreads;
    for (const int column : stage.states)
      spreads.push_back(by_variable.at(stage.columns[column].name));
    stages[t] = rules_of(fits[t], context.samples.scales(t), spreads, stiffnesses);
  }
  const std::string source = trees.size() == 1 ? fmt::format("tree {}", trees[0] + 1)
                                               : fmt::format("{} pooled trees", trees.size());
  std::vector<PolicyData> policies;
  for (int k = 0; k < count_of(stiffnesses); ++k) {
    PolicyData& policy = policies.emplace_back(context.myopic_policy(
        std::isfinite(stiffnesses[k])
            ? fmt::format("priced targets from {}, stiffness {:g}", source, stiffnesses[k])
            : fmt::format("projected targets from {}", source)));
    for (int t = 0; t < count_of(stages); ++t) policy.stages[t] = std::move(stages[t][k]);
  }
  return policies;
}

}  // namespace hedgerow::core
