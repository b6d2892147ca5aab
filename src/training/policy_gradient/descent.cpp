#include "training/policy_gradient/descent.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "training/policy_gradient/networks.hpp"
#include "training/policy_gradient/settings.hpp"
#include "training/policy_gradient/structure.hpp"

namespace hedgerow::core {
namespace {

constexpr int kShortestRun = 6;  // of neighbouring stages: a shorter one adds little to each's own

PricedRule& rule_at(PolicyData& policy, int stage) {
  return *policy.stages[stage].as<PricedRule>();
}

// Equal for stages whose parameters mean the same. The kernels of a saved policy sit at each
// stage's own points.
std::string kind_of(const Program& program, const PolicyData& policy, int stage) {
  const auto* rule = policy.stages[stage].as<PricedRule>();
  if (rule == nullptr) return "";
  if (rule->regressor.points.rows > 0) return std::to_string(stage);
  std::string kind = stage_shape(program, stage, rule->steering.features);
  for (const Network& network : rule->regressor.networks) {
    kind += fmt::format("|{}>{}>{}", fmt::join(network.inputs, ","), network.hidden.rows,
                        fmt::join(network.outputs, ","));
  }
  return kind;
}

double shown_by(double weight) {
  return std::min(1.0, std::abs(weight) / kPolicyGradient.telling_weight);
}

// Per parameter, from that of each [output][feature].
std::vector<double> parameter_relevance(const Regressor& regressor, const Table& relevance) {
  if (regressor.networks.empty()) return std::vector<double>(regressor.parameter_count(), 1);
  std::vector<double> all(regressor.weights.data.size(), 1);
  for (int k = 0; k < relevance.rows; ++k) {
    all.insert(all.end(), relevance[k], relevance[k] + relevance.columns);
    all.push_back(1);
  }
  for (const Network& network : regressor.networks) {
    const bool is_own = network.outputs.size() == 1;
    for (int u = 0; u < network.hidden.rows; ++u) {
      for (const int f : network.inputs)
        all.push_back(is_own ? relevance[network.outputs[0]][f] : 1 / std::sqrt(relevance.columns));
      all.push_back(1);
    }
    for (const int k : network.outputs) {
      const double coupling =
          std::reduce(relevance[k], relevance[k] + relevance.columns) / relevance.columns;
      all.insert(all.end(), network.hidden.rows, is_own ? 1 : coupling);
    }
  }
  return all;
}

// Turns a gradient into Adam's direction, but for the corrections of the first steps.
void precondition(std::vector<double>& gradient, AdamMoments& moments) {
  const double keep_mean = kPolicyGradient.mean_memory, keep_square = kPolicyGradient.square_memory;
  moments.mean.resize(gradient.size());
  moments.square.resize(gradient.size());
  for (size_t i = 0; i < gradient.size(); ++i) {
    moments.mean[i] += (1 - keep_mean) * (gradient[i] - moments.mean[i]);
    moments.square[i] += (1 - keep_square) * (gradient[i] * gradient[i] - moments.square[i]);
  }
  const double total = std::reduce(moments.square.begin(), moments.square.end());
  const double floor = kPolicyGradient.square_floor * total / count_of(gradient) + 1e-300;
  for (size_t i = 0; i < gradient.size(); ++i)
    gradient[i] = moments.mean[i] / std::sqrt(moments.square[i] + floor);
}

// By the parameters and then by each log W. A change of W moves the target too, so that the mean
// price W (s - target) stays as it is: otherwise W could only creep along a narrow valley.
void add_stage_gradient(const PricedRule& rule, const StageGradient& of_stage,
                        std::vector<double>& sum) {
  std::ranges::transform(of_stage.by_parameter, sum, sum.begin(), std::plus());
  const Table& linear = rule.regressor.linear;
  for (int k = 0; k < count_of(of_stage.by_log_weight); ++k) {
    const double weight = rule.steering.weights[k];
    if (weight == 0) continue;
    const double by_constant =
        of_stage.by_parameter[rule.regressor.weights.data.size() + (k + 1) * linear.columns - 1];
    sum[of_stage.by_parameter.size() + k] +=
        of_stage.by_log_weight[k] +
        by_constant / rule.steering.targets[k].scale * of_stage.pull[k] / weight;
  }
}

}  // namespace

Descent::Descent(const Program& program, PolicyData start, bool learns_stiffness)
    : state{.policy = start, .average = std::move(start)}, learns_stiffness_(learns_stiffness) {
  std::vector<std::string> keys(program.horizon());
  for (int t = 0; t < program.horizon(); ++t) keys[t] = kind_of(program, state.policy, t);
  for (std::vector<int>& stages : group_stages(keys)) {
    const int middle = stages[stages.size() / 2];
    kinds_.push_back(
        {std::move(stages),
         structural_relevance(program, middle, rule_at(state.policy, middle).steering.features)});
    add_groups(program, count_of(kinds_) - 1);
  }
  state.moments.resize(groups_.size());
}

// Each stage alone; all together; runs of neighbours; and those with the same numbers.
void Descent::add_groups(const Program& program, int kind) {
  const std::vector<int>& stages = kinds_[kind].stages;
  const int count = count_of(stages), run = static_cast<int>(std::sqrt(count));
  std::vector<std::vector<int>> shared;
  if (count > 1) shared.push_back(stages);
  for (int first = 0; run >= kShortestRun && first < count; first += run)
    shared.emplace_back(stages.begin() + first, stages.begin() + std::min(count, first + run));
  std::vector<std::string> numbers;
  for (const int t : stages) numbers.push_back(stage_numbers(program.stages[t]));
  for (std::vector<int>& same : group_stages(numbers)) {
    if (same.size() == 1 || 2 * count_of(same) > count) continue;
    for (int& place : same) place = stages[place];
    shared.push_back(std::move(same));
  }
  // The steps that a stage takes add up like independent ones.
  double levels = 1;
  for (const auto& group : shared) levels += static_cast<double>(group.size()) / count;
  for (const int t : stages) groups_.push_back({kind, {t}, 1 / std::sqrt(levels)});
  for (auto& group : shared) groups_.push_back({kind, std::move(group), 1 / std::sqrt(levels)});
}

void Descent::review() {
  for (Kind& kind : kinds_) {
    std::vector<Regressor*> averages, iterates;
    for (const int t : kind.stages) {
      averages.push_back(&rule_at(state.average, t).regressor);
      iterates.push_back(&rule_at(state.policy, t).regressor);
    }
    if (state.steps > 0) reselect_inputs(averages, iterates);
    Table relevance = typical_weights(averages);
    const double least = std::min(1.0, kPolicyGradient.unrelated_features / relevance.columns);
    for (size_t i = 0; i < relevance.data.size(); ++i)
      relevance.data[i] = std::max({least, kind.structure.data[i], shown_by(relevance.data[i])});
    kind.relevance = parameter_relevance(*averages[0], relevance);
    kind.relevance.insert(kind.relevance.end(), relevance.rows, 1);
  }
}

void Descent::step(const BlockGradient& batch) {
  const PolicyGradientSettings& tuning = kPolicyGradient;
  const double steps = ++state.steps;
  const double rate = std::min(1.0, steps / tuning.warm_up_steps) /
                      std::sqrt(1 + steps / tuning.rate_steps) *
                      std::sqrt(1 - std::pow(tuning.square_memory, steps)) /
                      (1 - std::pow(tuning.mean_memory, steps));
  std::vector<std::vector<double>> moves(state.policy.stages.size());
  std::vector<double> direction;
  for (int g = 0; g < count_of(groups_); ++g) {
    const Group& group = groups_[g];
    const std::vector<double>& relevance = kinds_[group.kind].relevance;
    direction.assign(relevance.size(), 0);
    for (const int t : group.stages)
      add_stage_gradient(rule_at(state.policy, t), batch.stages[t], direction);
    precondition(direction, state.moments[g]);
    const double length = tuning.rate * rate * group.rate;
    // A group sees more clearly, and so may look further beyond the first guess.
    for (size_t i = 0; i < direction.size(); ++i)
      direction[i] *= length * (group.stages.size() > 1 ? std::sqrt(relevance[i]) : relevance[i]);
    for (const int t : group.stages) {
      moves[t].resize(direction.size());
      std::ranges::transform(moves[t], direction, moves[t].begin(), std::minus());
    }
  }
  for (int t = 0; t < count_of(moves); ++t) {
    if (!moves[t].empty()) move_stage(t, moves[t], batch.stages[t].pull.data());
  }
  const double share = tuning.averaging / (steps + tuning.averaging - 1);
  for (int i = 0; i < count_of(state.policy.initial_state); ++i) {
    double& mean = state.average.initial_state[i];
    mean += share * (state.policy.initial_state[i] - mean);
  }
}

void Descent::move_stage(int stage, const std::vector<double>& move, const double* mean_pull) {
  PricedRule &rule = rule_at(state.policy, stage), &average = rule_at(state.average, stage);
  const double share = kPolicyGradient.averaging / (state.steps + kPolicyGradient.averaging - 1);
  const double* by_log_weight = move.data() + rule.regressor.parameter_count();
  Table& linear = rule.regressor.linear;
  for (int k = 0; learns_stiffness_ && k < linear.rows; ++k) {
    double& weight = rule.steering.weights[k];
    if (weight == 0) continue;
    const double before = std::exchange(weight, weight * std::exp(by_log_weight[k]));
    linear[k][linear.columns - 1] +=
        mean_pull[k] * (1 / before - 1 / weight) / rule.steering.targets[k].scale;
    // A decision is linear in 1 / W.
    double& mean = average.steering.weights[k];
    mean = 1 / ((1 - share) / mean + share / weight);
  }
  const auto parts = parameters(rule.regressor), means = parameters(average.regressor);
  const double* next = move.data();
  for (size_t p = 0; p < parts.size(); ++p) {
    for (size_t i = 0; i < parts[p].size(); ++i) {
      parts[p][i] += *next++;
      means[p][i] += share * (parts[p][i] - means[p][i]);
    }
  }
}

}  // namespace hedgerow::core
