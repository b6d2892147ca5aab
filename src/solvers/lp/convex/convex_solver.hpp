// Programs with smooth convex terms. The interior-point method tries first, and tangents settle
// what it cannot. The value is that of the true curves, at a point that meets the true constraints.
#pragma once

#include "solvers/lp/integer_solver.hpp"

namespace hedgerow::core {

// `gap` is the relative one that is sought. The solution's bound says what has been reached.
LinearSolution solve_convex_program(LinearProgram program, IntegerLimits limits, double gap);

}  // namespace hedgerow::core
