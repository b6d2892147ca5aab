#include "training/sddp/periodic.hpp"

#include <algorithm>
#include <cmath>

#include "feasibility/endless.hpp"
#include "model/cycle.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {

int pool_of(const Program& program, int stage) {
  const int position = program.position(stage);
  return program.cycle && position == program.horizon() - 1 ? program.cycle->first - 1 : position;
}

FeatureMap twin_features(const Program& program, FeatureMap features, int to) {
  for (RandomInput& input : features.inputs) {
    input.node = twin_node(program.stages[input.stage], input.node, program.stages[to]);
    input.stage = to;
  }
  return features;
}

CutRule closing_rule(const Program& program, const CutRule& before) {
  const int last = program.horizon() - 1;

  CutRule rule{
      twin_features(program, before.features, last), before.interpolation, before.memory,
      before.cuts.times(program.cycle->discount),    before.kinds,         before.trial_points};
  for (int& node : rule.memory)
    node = twin_node(program.stages[program.cycle->first - 1], node, program.stages[last]);

  return rule;
}

Floors::Floors(const TrainingContext& context) : context_(context) {
  if (!context.program.cycle) return;
  values_ = cost_to_go_floors(context.program);
  const RunningStatistics& cost = context.samples.total_cost();
  double size = std::abs(cost.mean) + cost.deviation();
  if (size == 0) size = 1;
  are_proven_ = values_[0] >= -kSddp.deepest_floor * size;
  values_.erase(values_.begin());
  if (!are_proven_) std::ranges::fill(values_, -kSddp.guessed_floor * size);
}

CutRule Floors::add_to(CutRule rule, int pool) const {
  Table cut(rule.cuts.markov_states(), rule.cuts.coefficients());
  for (int state = 0; state < cut.rows; ++state) cut[state][0] = values_[pool];
  rule.cuts.add(cut);
  rule.kinds.push_back(are_proven_ ? CutKind::Valid : CutKind::Interpolated);
  const StageProfile& typical = context_.planned->plans[pool].profile;
  rule.trial_points = Table(1, cut.columns - 1);
  double* point = std::ranges::copy(typical.outgoing, rule.trial_points[0]).out;
  for (const int node : rule.memory) *point++ = typical.values[node];
  return rule;
}

std::vector<int> laps_to_cut(const Program& program, double u) {
  const int laps =
      std::max({kSddp.fewest_laps, laps_with(program, kSddp.fewest_forward_stages),
                laps_until(program, kSddp.last_lap_weight, kSddp.most_forward_stages)});
  const int count =
      std::min(laps, std::max(kSddp.fewest_laps, laps_with(program, kSddp.backward_stages)));
  std::vector<int> chosen = {0};
  for (int k = 1; k < count; ++k) {
    const double weight = 1 - (1 - kSddp.last_lap_weight) * (k + u) / count;
    const double lap = laps * std::log(weight) / std::log(kSddp.last_lap_weight);
    chosen.push_back(std::clamp(static_cast<int>(lap), chosen.back() + 1, laps - count + k));
  }
  return chosen;
}

}  // namespace hedgerow::core
