// A linear program with convex terms, and what its two methods both need to know of it.
#pragma once

#include <span>
#include <vector>

#include "solvers/lp/linear_program.hpp"

namespace hedgerow::core {

struct ConvexProgram {
  explicit ConvexProgram(LinearProgram program);

  // Moves the terms' values onto their curves. Returns the rows that x then breaks, by the measure
  // of a stage's check. A value that is not finite, as that of log(0), stays so if it counts.
  std::vector<int> settle(std::vector<double>& x) const;

  LinearProgram lp;
  std::vector<char> in_rows;  // [term]: whether its value is in a row, and not in the cost alone
  // The sizes that the linear part suggests. They are only guesses.
  std::vector<double> column_unit, row_unit;
  double resolution = 0;  // see LinearSolution
};

// The tangent at `point`, as a row of the program. `margin` moves it into the feasible side.
void add_tangent(LinearProgram& program, ConvexTerm term, double point, double margin = 0);

}  // namespace hedgerow::core
