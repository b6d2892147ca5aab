#include "evaluation/marginal/slope_source.hpp"

#include <algorithm>

#include "model/process.hpp"
#include "policies/cost_so_far.hpp"

namespace hedgerow::core {
namespace {

class NoSlopes final : public SlopeSource {
 public:
  Slopes at(const Step& /*step*/) override { return {}; }
  std::string description() const override { return "this stage alone"; }
};

std::vector<char> rigid_states(const Program& program, int t) {
  const Stage& stage = program.stages[t];
  std::vector<char> rigid(stage.states.size());
  if (rigid.empty()) return rigid;
  const Stage& next = program.at(t + 1);
  const auto is_whole = [&](const Term& term) { return next.columns[term.index].integer; };
  for (const Row& row : next.rows) {
    if (row.lower != row.upper && !std::ranges::all_of(row.terms, is_whole)) continue;
    for (const Term& term : row.state_terms)
      rigid[term.index] = stage.columns[stage.states[term.index]].integer ? 1 : 0;
  }
  return rigid;
}

}  // namespace

std::unique_ptr<SlopeSource> no_slopes() { return std::make_unique<NoSlopes>(); }

Lanes on_every_lane(std::span<const double> values) {
  Lanes lanes(count_of(values));
  for (int row = 0; row < lanes.rows(); ++row) lanes.fill(row, values[row]);
  return lanes;
}

PricedPolicy::PricedPolicy(const Policy& running, const LearnedPolicy& learned)
    : running_(running), learned_(learned), pricers_(running.program().stages.size()) {
  if (tracks_cost(running.program()))
    plain_ = std::make_unique<const Program>(without_cost_so_far(running.program()));
  for (int t = 0; t < program().horizon(); ++t) rigid_.push_back(rigid_states(program(), t));
}

StagePricer& PricedPolicy::pricer(int stage) {
  if (!pricers_[stage])
    pricers_[stage] = std::make_unique<StagePricer>(program().stages[stage], plan(stage).profile);
  return *pricers_[stage];
}

double PricedPolicy::nudge_of(int stage, int state, const Lanes& values, const Lanes& x, int lane,
                              int side) const {
  const int j = program().stages[stage].states[state];
  const Column& column = program().stages[stage].columns[j];
  if (is_rigid(stage, state)) return 0;
  return nudge(value_at(column.lower, values, lane), value_at(column.upper, values, lane),
               x[j][lane], plan(stage).units.column[j], state, side);
}

}  // namespace hedgerow::core
