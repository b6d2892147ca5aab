#include "solvers/lp/convex/convex_program.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/lp/convex/curves.hpp"
#include "solvers/lp/linear_scaling.hpp"

namespace hedgerow::core {
namespace {

// Of a row's terms, and in its own units: both somewhat less than a stage's check allows.
constexpr double kRowTolerance = 3e-8, kNegligible = 5e-13;
// Of the terms' cost at their guessed sizes.
constexpr double kResolution = 1e-13;

}  // namespace

ConvexProgram::ConvexProgram(LinearProgram program) : lp(std::move(program)) {
  LinearScaling scaling;
  scaling.balance(lp);
  scaling.fit_limits(lp, WideLimits::Dropped);
  for (int j = 0; j < lp.columns(); ++j) {
    if (lp.lower[j] <= -kHugeBound) lp.lower[j] = -kInfinity;
    if (lp.upper[j] >= kHugeBound) lp.upper[j] = kInfinity;
    const double reach = std::max(std::abs(lp.lower[j]), std::abs(lp.upper[j]));
    column_unit.push_back(std::min(scaling.typical_column(j), reach > 0 ? reach : kInfinity));
  }
  for (int i = 0; i < lp.rows(); ++i) {
    if (lp.row_lower[i] <= -kHugeBound) lp.row_lower[i] = -kInfinity;
    if (lp.row_upper[i] >= kHugeBound) lp.row_upper[i] = kInfinity;
    row_unit.push_back(scaling.typical_row(i));
  }
  std::vector<char> is_used(lp.columns());
  for (const int j : lp.index) is_used[j] = 1;
  for (const auto& [curve, argument, value] : lp.convex) {
    in_rows.push_back(is_used[value]);
    if (curve == Curve::Exp) column_unit[argument] = std::min(column_unit[argument], 1.0);
    const double size = curves::size(curve, column_unit[argument]);
    if (!is_used[value]) column_unit[value] = size;
    resolution += kResolution * std::abs(lp.cost[value]) * size;
  }
}

std::vector<int> ConvexProgram::settle(std::vector<double>& x) const {
  for (int k = 0; k < count_of(lp.convex); ++k) {
    const auto [curve, argument, value] = lp.convex[k];
    x[value] = curves::settled(curve, x[argument], x[value], in_rows[k]);
    if (!std::isfinite(x[value]) && !in_rows[k] && lp.cost[value] == 0) x[value] = 0;
  }
  std::vector<int> broken;
  for (int i = 0; i < lp.rows(); ++i) {
    double activity = 0, size = 0;
    for (int k = lp.start[i]; k < lp.start[i + 1]; ++k) {
      activity += lp.value[k] * x[lp.index[k]];
      size += std::abs(lp.value[k] * x[lp.index[k]]);
    }
    const double excess = std::max(lp.row_lower[i] - activity, activity - lp.row_upper[i]);
    if (!std::isfinite(size) || excess > kRowTolerance * size + kNegligible) broken.push_back(i);
  }
  return broken;
}

void add_tangent(LinearProgram& program, ConvexTerm term, double point, double margin) {
  const double slope = curves::slope(term.curve, point);
  program.add_entry(term.value, curves::sign(term.curve));
  if (slope != 0) program.add_entry(term.argument, -slope);
  program.end_row(curves::g(term.curve, point) - slope * point + margin, kInfinity);
}

}  // namespace hedgerow::core
