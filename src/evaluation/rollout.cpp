#include "evaluation/rollout.hpp"

#include <algorithm>

#include "policies/cost_so_far.hpp"
#include "policies/stage_cost.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {

Rollout::Rollout(const Policy& policy, int count)
    : program_(policy.program()), decider_(policy.decider()), count_(count) {
  const std::vector<double> initial = policy.initial_state();
  incoming_.resize(count_of(initial));
  for (int i = 0; i < incoming_.rows(); ++i) incoming_.fill(i, initial[i]);
  std::fill_n(decisions.feasible.begin(), count, true);
}

void Rollout::count_cost(int stage, const Lanes& values) {
  stage_costs(program_.at(stage), observation(stage, values), decisions.x, costs_[0]);
  if (program_.lap(stage) > 0)
    simd::affine(program_.lap_weight(stage), costs_[0], 0, costs_[0], count_);
}

void Rollout::decide(int stage, const Lanes& values) {
  decisions.x.resize(count_of(program_.at(stage).columns));
  decider_->decide(observation(stage, values), decisions);
  count_cost(stage, values);
}

void Rollout::recount(int stage, const Lanes& values) {
  count_cost(stage, values);
  if (tracks_cost(program_))
    simd::add(incoming_[incoming_.rows() - 1], costs_[0], decisions.x[decisions.x.rows() - 1],
              count_);
}

void Rollout::advance(int stage) {
  simd::add(costs_[1], costs_[0], costs_[1], count_);
  const std::vector<int>& states = program_.at(stage).states;
  incoming_.resize(count_of(states));
  for (int k = 0; k < count_of(states); ++k) incoming_.copy(k, decisions.x[states[k]]);
}

}  // namespace hedgerow::core
