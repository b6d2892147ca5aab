#include "solvers/lp/convex/convex_solver.hpp"

#include <algorithm>
#include <utility>

#include "solvers/lp/convex/interior_point.hpp"
#include "solvers/lp/convex/outer_approximation.hpp"
#include "solvers/lp/highs.hpp"

namespace hedgerow::core {

LinearSolution solve_convex_program(LinearProgram program, IntegerLimits limits, double gap) {
  if (!holds_numbers(program)) return {};
  const bool has_integers = std::ranges::count(program.integer, 1) > 0;
  const ConvexProgram convex(std::move(program));
  LinearSolution first = solve_by_interior_point(convex, gap);
  if (first.status == Status::Optimal && !has_integers) return first;
  OuterApproximation tangents(convex, first.x);
  LinearSolution solution =
      has_integers ? tangents.solve_with_integers(limits, gap) : tangents.solve_relaxation(gap);
  solution.work += first.work;
  return solution;
}

}  // namespace hedgerow::core
