#include "training/endless_bound.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "evaluation/simulation.hpp"
#include "feasibility/endless.hpp"
#include "model/cycle.hpp"
#include "support/archive.hpp"

namespace hedgerow::core {
namespace {

// Every lap holds its own copy of the rules, and each stage a plan.
constexpr double kMostBytes = 5e8, kPlanBytes = 2e4;
constexpr int kMostStages = 10'000;
// Where no floor is proven, the optimum's tail is taken to be at most so many times the policy's,
// provided that the first stages' bound is within this share of the policy's value.
constexpr double kTailSafety = 4, kNearEnough = 0.25;
constexpr int kTailPaths = 16;
constexpr std::uint64_t kTailStream = 200;  // beyond those of the bound's methods

// The rule of a position, so many stages later and in money of this weight.
StageRule in_later_lap(StageRule rule, int shift, double weight) {
  FeatureMap* features = nullptr;
  if (auto* by_cuts = rule.as<CutRule>()) {
    features = &by_cuts->features;
    by_cuts->cuts = by_cuts->cuts.times(weight);
    by_cuts->trial_points = {};
  } else if (auto* on_grid = rule.as<GridRule>()) {
    features = &on_grid->features;
    for (RidgeSum& function : on_grid->cost_to_go) {
      for (Ridge& ridge : function) {
        for (Segment& s : ridge.function)
          s = {s.from, s.to, weight * s.intercept, weight * s.slope};
      }
    }
  }
  if (features == nullptr) return rule;
  for (RandomInput& input : features->inputs) input.stage += shift;
  return rule;
}

// A later lap's tape goes on with the discounted costs.
StageProfile in_later_lap(StageProfile profile, const Tape& tape, double weight) {
  std::vector<double>& values = profile.values;
  for (const Instruction& code : std::span(tape.code).subspan(values.size())) {
    values.push_back(code.op == Op::Constant ? code.constant
                                             : apply(code.op, values[code.a], values[code.b]));
  }
  for (double& slope : profile.slope) slope *= weight;
  return profile;
}

LearnedPolicy unrolled(const LearnedPolicy& policy, int stages) {
  const Program& endless = policy.program();
  StoredPolicy finite{std::make_shared<Program>(unrolled(endless, stages))};
  finite.data.initial_state = policy.initial_state();
  for (int t = 0; t < stages; ++t) {
    const int position = endless.position(t);
    const double weight = endless.lap_weight(t);
    finite.data.stages.push_back(
        in_later_lap(policy.data().stages[position], t - position, weight));
    finite.profiles.push_back(in_later_lap(policy.planned()->plans[position].profile,
                                           finite.program->stages[t].tape, weight));
  }
  finite.data.stages.back() = MyopicRule{};
  finite.profiles.back().outgoing.clear();
  finite.profiles.back().slope.clear();
  return LearnedPolicy(std::move(finite));
}

// What the optimal policy's stages from `stages` on cost at the least.
double least_tail(const Program& program, const Policy& policy, int stages, double first_stages,
                  const BoundSettings& settings, Workers& workers) {
  const double weight = program.lap_weight(stages);
  const double floor = weight * cost_to_go_floors(program)[program.cycle->first];
  const double value = settings.value.value_or(kNaN);
  if (!(value - first_stages <= kNearEnough * std::abs(value))) return floor;
  const SampledPaths paths({settings.seed, Purpose::BoundPilot, kTailStream}, kTailPaths);
  const Simulation few = simulate(policy, paths, workers);
  if (few.paths < kTailPaths || few.infeasible_paths > 0) return floor;
  return std::max(
      floor, -kTailSafety * std::max(few.estimate.tail_allowance, weight * std::abs(first_stages)));
}

}  // namespace

Bound bound_endless_optimum(const Program& program, const LearnedPolicy& policy,
                            BoundSettings settings, Workers& workers) {
  const int stages = simulated_stages(program);
  const double bytes = static_cast<double>(Archive::pack(policy.data()).size());
  if (stages > kMostStages || stages * (bytes / program.horizon() + kPlanBytes) > kMostBytes) {
    return {std::nullopt,
            fmt::format("the discount leaves {} stages that count, too many to sample", stages)};
  }
  const LearnedPolicy guide = unrolled(policy, stages);
  settings.guide = &guide;
  const Bound first = bound_optimum(unrolled(program, stages), guide, settings, workers);
  if (!first.value) return first;
  const double tail = least_tail(program, policy, stages, *first.value, settings, workers);
  if (!std::isfinite(tail))
    return {std::nullopt,
            "nothing is known to limit how well the stages after the sampled ones can do"};
  return {*first.value + tail, fmt::format("{}, over {} stages", first.method, stages)};
}

}  // namespace hedgerow::core
