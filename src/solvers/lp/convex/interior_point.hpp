// A primal-dual interior-point method with Mehrotra's predictor and corrector, for
//
//   minimise  cost . x + the terms that are in no row   subject to  c(x) = s,  lower <= (x, s) <=
//   upper,
//
// where c has the rows, and g(argument) - sign * value for each other term. Each step solves
//
//   [ H + D   -J' ] [ dx ]
//   [  -J   -1/Ds ] [ dy ],
//
// with H the curves' second derivatives, J the derivative of c, and D the bounds' barriers.
// Slightly regularised, that matrix is quasi-definite, and so has an LDL' factorisation in every
// order.
//
// Nothing rests on its convergence: the point is checked, and the bound follows from the
// multipliers as in certificate.hpp, with each curve replaced by its tangent at the point.
#pragma once

#include "solvers/lp/convex/convex_program.hpp"

namespace hedgerow::core {

// Takes no notice of integers. Optimal if the point is feasible and within the relative `gap` of
// the bound. Otherwise Failed, and `x` is a point near the optimum, or empty.
LinearSolution solve_by_interior_point(const ConvexProgram& program, double gap);

}  // namespace hedgerow::core
