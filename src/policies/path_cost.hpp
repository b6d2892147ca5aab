// The cost of one path's decision at one stage.
#pragma once

#include "model/process.hpp"
#include "policies/policy.hpp"

namespace hedgerow::core {

// Auxiliary columns do not count.
inline double cost_on_path(const Stage& stage, const Observation& now, const Lanes& x, int lane) {
  double cost = value_at(stage.constant_cost, now.values, lane);
  for (const Term& term : stage.state_costs) {
    cost += value_at(term.coefficient, now.values, lane) * now.incoming[term.index][lane];
  }
  for (int j = 0; j < count_of(stage.columns); ++j) {
    if (!stage.columns[j].auxiliary)
      cost += value_at(stage.columns[j].cost, now.values, lane) * x[j][lane];
  }
  return cost;
}

}  // namespace hedgerow::core
