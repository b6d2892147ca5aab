#include "evaluation/rollout.hpp"

#include <algorithm>

#include "policies/cost_so_far.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {

namespace {

void stage_costs(const Stage& stage, const Observation& now, const Lanes& x, double* costs) {
  const auto add = [&](Value price, const double* amounts) {
    if (!price.is_constant()) {
      simd::add_product(now.values[price.node], amounts, costs, now.count);
    } else if (price.constant != 0) {
      simd::add_scaled(price.constant, amounts, costs, now.count);
    }
  };
  if (stage.constant_cost.is_constant()) {
    std::fill_n(costs, kLanes, stage.constant_cost.constant);
  } else {
    std::copy_n(now.values[stage.constant_cost.node], kLanes, costs);
  }
  for (const Term& term : stage.state_costs) add(term.coefficient, now.incoming[term.index]);
  for (int j = 0; j < count_of(stage.columns); ++j) {
    if (!stage.columns[j].auxiliary) add(stage.columns[j].cost, x[j]);
  }
}

}  // namespace

Rollout::Rollout(const Policy& policy, int count)
    : program_(policy.program()), decider_(policy.decider()), count_(count) {
  const std::vector<double> initial = policy.initial_state();
  incoming_.resize(count_of(initial));
  for (int i = 0; i < incoming_.rows(); ++i) incoming_.fill(i, initial[i]);
  std::fill_n(decisions.feasible.begin(), count, true);
}

void Rollout::decide(int stage, const Lanes& values) {
  decisions.x.resize(count_of(program_.stages[stage].columns));
  decider_->decide(observation(stage, values), decisions);
  stage_costs(program_.stages[stage], observation(stage, values), decisions.x, costs_[0]);
}

void Rollout::recount(int stage, const Lanes& values) {
  stage_costs(program_.stages[stage], observation(stage, values), decisions.x, costs_[0]);
  if (tracks_cost(program_))
    simd::add(incoming_[incoming_.rows() - 1], costs_[0], decisions.x[decisions.x.rows() - 1],
              count_);
}

void Rollout::advance(int stage) {
  simd::add(costs_[1], costs_[0], costs_[1], count_);
  const std::vector<int>& states = program_.stages[stage].states;
  incoming_.resize(count_of(states));
  for (int k = 0; k < count_of(states); ++k) incoming_.copy(k, decisions.x[states[k]]);
}

}  // namespace hedgerow::core
