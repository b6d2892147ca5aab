// The strengthened Benders cut (Zou, Ahmed and Sun). Let the incoming state be a free copy z within
// its bounds, and pay the relaxation's slopes p for it:
//
//   L = min over z and the decisions, integers included, of  cost + cost-to-go - p . z.
//
// Then V(s) >= L + p . s for every state s. That plane is parallel to the relaxation's, and no
// lower. Subgradient steps on p, towards the Lagrangian cut, gain nothing beside the L-shaped cut.
#pragma once

#include "solvers/stage/stage_solver.hpp"

namespace hedgerow::core {

class Strengthening {
 public:
  // `before` is the stage that hands on the states.
  Strengthening(const StagePlan& plan, const Stage& before);
  Strengthening(const Strengthening&) = delete;
  Strengthening& operator=(const Strengthening&) = delete;

  // L + p . s at the problem's incoming states, for the lanes that are `open`. It closes those
  // that have no optimum. `slopes` has a row for each state.
  std::array<double, kLanes> heights(const StageProblem& problem, const Lanes& slopes,
                                     std::array<bool, kLanes>& open) const;

 private:
  int first_price_;  // a node
  std::vector<Term> state_costs_;
  Stage stage_;
  StagePlan plan_;
};

}  // namespace hedgerow::core
