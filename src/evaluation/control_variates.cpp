#include "evaluation/control_variates.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "evaluation/cost_model.hpp"
#include "evaluation/inner_values.hpp"
#include "evaluation/rollout.hpp"
#include "model/cycle.hpp"
#include "policies/value_function.hpp"

namespace hedgerow::core {
namespace {

// Bellman residuals are zero on most paths and large on a few, which a normal interval misjudges.
// The part of the plain noise that this leaves in covers for them. In the choice of an outcome, the
// rest goes by the true probabilities, which bounds each stage's weight.
constexpr double kStrength = 0.98;
// The paths that fit the factor may have missed a rare outcome, whose cost only a factor near 1
// takes into account.
constexpr double kMostFactor = 1.08;
// In an endless horizon, the laps of less weight than this add little noise and half of the work.
constexpr double kLeastControlledWeight = 0.01;

// Their steep slopes would draw every path to them.
std::shared_ptr<const LearnedPolicy> without_artificial_bounds(const LearnedPolicy& guide) {
  PolicyData data = guide.data();
  for (StageRule& of_stage : data.stages) {
    auto* rule = of_stage.as<CutRule>();
    if (rule == nullptr || std::ranges::count(rule->kinds, CutKind::Artificial) == 0) continue;
    Cuts kept(rule->cuts.markov_states(), rule->cuts.states(), rule->cuts.memory());
    for (int cut = 0; cut < rule->cuts.count(); ++cut) {
      if (rule->kinds[cut] != CutKind::Artificial) kept.add(rule->cuts.get(cut));
    }
    *rule = {rule->features, rule->interpolation, rule->memory, std::move(kept)};
  }
  return std::make_shared<LearnedPolicy>(guide.planned(), std::move(data));
}

struct Choice {
  int outcome = 0;
  double log_weight = kNaN;
};

// By the uniform number u, from the probabilities as the measure weighs them.
Choice choose_outcome(const Risk& risk, std::span<const double> values,
                      std::span<const double> probability, double u) {
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return {};
  std::vector<double> chance(values.size());
  risk.of(values, probability, chance);
  int k = 0;
  for (;; ++k) {
    chance[k] = std::lerp(probability[k], chance[k], kStrength);
    if ((u -= chance[k]) < 0 || k + 1 == count_of(chance)) break;
  }
  return {k, std::log(probability[k] / chance[k])};
}

}  // namespace

bool ControlVariates::suits(const LearnedPolicy& guide) {
  return has_value_function(guide.data()) && guide.program().risk.kind != Risk::Kind::Cvar &&
         !guide.program().risk.is_nested();
}

ControlVariates::ControlVariates(std::shared_ptr<const LearnedPolicy> guide, Stream stream,
                                 double factor)
    : guide_(std::move(guide)), stream_(stream), strength_(kStrength * factor) {
  if (!is_tilted()) return;
  Process process(guide_->program());
  SampledPaths({}, 1).step(guide_->program(), 0, 0, 1, process);
  stage_values(*guide_, {0, 1, process.values(), Lanes()}, &level_);
  guide_ = without_artificial_bounds(*guide_);
}

double ControlVariates::best_factor(double plain, double controlled, double difference) const {
  if (is_tilted() || !(difference > 0)) return 1;
  const double variance = difference * difference;
  const double covariance = (plain * plain + variance - controlled * controlled) / 2;
  return std::clamp(strength_ * covariance / variance, 1.0, kMostFactor);
}

bool ControlVariates::is_tilted() const {
  return guide_->program().risk.kind == Risk::Kind::Entropic;
}

// An outcome without an optimum spoils a path's result, and the estimate falls back on the plain
// one.
std::vector<double> ControlVariates::tilted_utilities(const Policy& policy, const Paths& paths,
                                                      std::int64_t first, int count) const {
  const Program& program = policy.program();
  const Risk& risk = guide_->program().risk;
  Process process(program);
  Rollout rollout(policy, count);
  std::vector<double> results(count);  // at first the logarithms of the weights
  for (int t = 0; t < program.horizon(); ++t) {
    paths.step(program, t, first, count, process);
    if (const int draws = process.uniforms.rows(); draws > 0) {
      const Observation now = rollout.observation(t, process.values());
      InnerValues inner(*guide_, process, now, stream_, first);
      const auto values = inner.values(rollout.decisions.feasible, false);
      for (int path = 0; path < count; ++path) {
        if (values[path].empty()) continue;
        const Outcomes& own = inner.outcomes_of(path);
        const Choice choice = choose_outcome(risk, values[path], own.probability,
                                             stream_.uniform(first + path, t, draws));
        results[path] += choice.log_weight;
        for (int d = 0; d < draws; ++d) process.uniforms[d][path] = own.uniforms[choice.outcome][d];
      }
      process.evaluate(t, count);
    }
    rollout.decide(t, process.values());
    rollout.advance(t);
  }
  for (int path = 0; path < count; ++path)
    results[path] =
        std::expm1(risk.rho * (rollout.total(path) - level_) + results[path]) / risk.rho;
  return results;
}

ControlVariates::Block ControlVariates::run(const Policy& policy, const Paths& paths,
                                            std::int64_t first, int count) const {
  const Program& program = policy.program();
  const WorkMeter meter;
  Process process(program);
  Rollout rollout(policy, count);
  std::vector<double> surprises(count);
  Block block;
  Tail tail(program, paths, count);
  for (int t = 0, end = simulated_stages(program, paths); t < end; ++t) {
    const Stage& stage = program.at(t);
    const double weight = program.lap_weight(t);
    const bool is_controlled = !stage.tape.draws.empty() && weight >= kLeastControlledWeight;
    paths.step(program, t, first, count, process);
    if (is_controlled)
      block.work += count * inner_outcome_count(program, t) * process_seconds(stage);
    if (is_controlled && !is_tilted()) {
      const Observation now = rollout.observation(t, process.values());
      InnerValues inner(*guide_, process, now, stream_, first);
      const auto values = inner.values(rollout.decisions.feasible, true);
      for (int path = 0; path < count; ++path) {
        if (values[path].empty()) continue;
        const std::vector<double>& probability = inner.outcomes_of(path).probability;
        surprises[path] += weight * (values[path].back() -
                                     std::inner_product(probability.begin(), probability.end(),
                                                        values[path].begin(), 0.0));
      }
    }
    rollout.decide(t, process.values());
    tail.add(t, rollout.stage_cost());
    rollout.advance(t);
  }
  for (int path = 0; path < count; ++path) {
    block.costs.push_back(rollout.total(path) + tail.cost(path));
    block.controlled.push_back(block.costs.back() - strength_ * surprises[path]);
  }
  block.tails = tail.sizes();
  if (is_tilted()) block.controlled = tilted_utilities(policy, paths, first, count);
  block.work += meter.seconds();
  return block;
}

// By the delta method for the logarithm.
Estimate ControlVariates::in_own_measure(Estimate mean) const {
  const double rho = guide_->program().risk.rho;
  if (rho == 0) return mean;
  mean.std_error /= 1 + rho * mean.value;
  mean.effective_paths /= 1 + static_cast<double>(mean.count) * std::pow(rho * mean.std_error, 2);
  mean.value = level_ + std::log1p(rho * mean.value) / rho;
  return mean;
}

double ControlVariates::solves_per_decision() const {
  const Program& program = guide_->program();
  double solves = 0;
  const int stages = simulated_stages(program);
  for (int t = 0; t < stages && program.lap_weight(t) >= kLeastControlledWeight; ++t) {
    if (!program.at(t).tape.draws.empty()) solves += 1 + inner_outcome_count(program, t);
  }
  return 1 + solves / stages;
}

}  // namespace hedgerow::core
