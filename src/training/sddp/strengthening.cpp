#include "training/sddp/strengthening.hpp"

#include <utility>

#include "model/process.hpp"

namespace hedgerow::core {
namespace {

// The copies' costs are new nodes. The copies need not be whole, which keeps the search small.
Stage with_free_states(Stage stage, const Stage& before) {
  const int first_copy = count_of(stage.columns);
  for (const int state : before.states) {
    const Column& column = before.columns[state];
    stage.columns.push_back({.name = column.name,
                             .lower = column.lower.is_constant() ? column.lower : -kInfinity,
                             .upper = column.upper.is_constant() ? column.upper : kInfinity,
                             .cost = Value::of_node(count_of(stage.tape.code))});
    stage.tape.code.emplace_back();
  }
  for (Row& row : stage.rows) {
    for (const Term& term : std::exchange(row.state_terms, {}))
      row.terms.push_back({first_copy + term.index, term.coefficient});
  }
  stage.state_costs.clear();
  return stage;
}

StageProfile with_prices(StageProfile profile, const Stage& stage) {
  profile.values.resize(stage.tape.code.size());
  profile.incoming.clear();
  return profile;
}

}  // namespace

Strengthening::Strengthening(const StagePlan& plan, const Stage& before)
    : first_price_(count_of(plan.stage->tape.code)),
      state_costs_(plan.stage->state_costs),
      stage_(with_free_states(*plan.stage, before)),
      plan_(stage_, with_prices(plan.profile, stage_)) {}

std::array<double, kLanes> Strengthening::heights(const StageProblem& problem, const Lanes& slopes,
                                                  std::array<bool, kLanes>& open) const {
  Lanes nodes(count_of(stage_.tape.code)), none, x;
  for (int node = 0; node < first_price_; ++node) nodes.copy(node, problem.values[node]);
  std::array<double, kLanes> heights{};
  for (int lane = 0; lane < problem.count; ++lane) {
    for (int i = 0; i < slopes.rows(); ++i) {
      const double slope = open[lane] ? slopes[i][lane] : 0;
      nodes[first_price_ + i][lane] = -slope;
      heights[lane] += slope * problem.incoming[i][lane];
    }
    for (const Term& term : state_costs_)
      nodes[first_price_ + term.index][lane] += value_at(term.coefficient, nodes, lane);
  }
  StageSolver& solver = StageSolver::of_this_thread();
  solver.solve(plan_,
               {.count = problem.count,
                .values = nodes,
                .incoming = none,
                .cost_to_go = problem.cost_to_go,
                .want_slopes = true,
                .chain = true},
               {x, open});
  for (int lane = 0; lane < problem.count; ++lane)
    heights[lane] += solver.derivatives().value[0][lane];
  return heights;
}

}  // namespace hedgerow::core
