// What all back ends share on a stage with smooth convex terms.
#pragma once

#include <vector>

#include "solvers/stage/back_end.hpp"

namespace hedgerow::core {

// The name of the rows of feasibility/log_reserve.hpp.
inline constexpr const char* kLogReserve = "a reserve for a logarithm";
inline bool is_log_reserve(const Row& row) {
  return row.feasibility_cut && row.name == kLogReserve;
}
// Whether those rows are left out: a value must lie below the model's own.
inline bool drops_reserves(const StageProblem& problem) {
  return problem.want_slopes && !problem.cost_to_go.is_quadratic();
}

// From the profile's typical arguments or, without those, from the units.
std::vector<TermPlan> plan_terms(const Stage& stage, const StageProfile& profile,
                                 const Units& units);

// The least point at which a model or a tangent of the curve is still well scaled.
double least_argument(Curve curve, const TermPlan& term);

// Puts the terms' values on their true curves, so that the check of the rows and the cost are true
// too. Returns the paths on which all that count are finite.
//
// Training must learn from a state in which a logarithm's argument can only be zero. So where
// slopes are wanted, the tangent at the least argument stands in for it there.
LaneSet settle_terms(const StagePlan& plan, const StageProblem& problem, const LaneSet& paths,
                     Lanes& x);

// For a dual plane: adds the best tangent of each term, times the reduced cost of its value, to one
// path's reduced costs. Column j's is reduced[j * stride].
struct TangentSums {
  double constant = 0;  // what the tangents add to the bound
  double size = 0;      // of the terms, times their multipliers
};
TangentSums price_terms(const StagePlan& plan, const StageProblem& problem, const Lanes& x,
                        int lane, double* reduced, int stride);

}  // namespace hedgerow::core
