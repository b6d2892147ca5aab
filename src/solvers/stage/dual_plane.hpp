// A stage's optimal value and its derivatives, taken from multipliers on the unscaled data.
//
// Any row multipliers y, and any convex combination  a + g . s + h . memory  of the cuts, give by
// weak duality the lower bound
//
//   a + h . memory + sum_i y_i (side_i - incoming terms_i) + sum_j d_j bound_j,   d = c + g - A'y,
//
// with the lower side or bound where y_i or d_j is positive, and the upper where it is negative. It
// is affine in the incoming state, the sides, the bounds and the memory, so it is a valid cut
// however poor the multipliers are: an inaccurate solve makes it loose, and not wrong (Neumaier and
// Shcherbina, "Safe bounds in linear and mixed-integer linear programming", 2004).
//
// A smooth term takes part as one more row, its tangent: see stage_terms.hpp.
//
// That needs finite bounds. Where the bound that d_j asks for is over a million times the
// variable's size away, d_j counts as zero if it is only the rounding of its own terms. If it is
// more, the variable is taken to move by that million.
#pragma once

#include <vector>

#include "solvers/stage/back_end.hpp"

namespace hedgerow::core {

// From the proposal's x, row duals and mean cut, writes `value`, `slope` and, if wanted, `by_value`
// and `by_memory`. Returns the paths where the value falls clearly short of the cost of x.
LaneSet write_dual_planes(const StagePlan& plan, const StageProblem& problem, Proposal& proposal,
                          std::vector<double>& workspace);

}  // namespace hedgerow::core
