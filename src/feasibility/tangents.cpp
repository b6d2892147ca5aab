#include "feasibility/tangents.hpp"

#include <algorithm>
#include <cmath>

#include "feasibility/presolve.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/lp/convex/curves.hpp"
#include "solvers/lp/convex/outer_approximation.hpp"

namespace hedgerow::core {
namespace {

// Over a finite range. Between them a square is off by 0.4% of its greatest value.
constexpr int kPieces = 16;
// The steepest tangent of a logarithm or a root, and the flattest of exp, lie at this share of the
// range's top.
constexpr double kLowestShare = 1e-3;

// The tangents go before the feasibility cuts, which are kept last.
void insert(Stage& stage, Row row) {
  stage.rows.insert(std::ranges::find_if(stage.rows, &Row::feasibility_cut), std::move(row));
}

void add_tangent_row(Stage& stage, ConvexTerm term, double point, double margin) {
  const double slope = curves::slope(term.curve, point);
  const double side = curves::g(term.curve, point) - slope * point + margin;
  if (!std::isfinite(side) || !std::isfinite(slope)) return;
  Row row{.name = stage.columns[term.value].name, .lower = side};
  if (slope != 0) row.terms.push_back({term.argument, -slope});
  row.terms.push_back({term.value, curves::sign(term.curve)});
  insert(stage, std::move(row));
}

// What the argument can be, with the value within its own range.
Enclosure range_of_argument(Curve curve, Enclosure argument, Enclosure value) {
  const double root = std::sqrt(std::max(0.0, value.high));
  const Enclosure implied = curve == Curve::Square ? Enclosure{-root, root}
                            : curve == Curve::Exp  ? Enclosure{-kInfinity, std::log(value.high)}
                            : curve == Curve::Log
                                ? Enclosure{std::exp(value.low)}
                                : Enclosure{std::pow(std::max(0.0, value.low), 2)};
  return {std::fmax(argument.low, implied.low), std::fmin(argument.high, implied.high)};
}

// Evenly, or for the concave curves in even ratios. A range without an end gets one from its other.
std::vector<double> points_in(Curve curve, Enclosure range) {
  auto [low, high, whole] = range;
  if (curve == Curve::Exp) {
    low = std::isinf(high) ? low : std::max(low, high + std::log(kLowestShare));
    high = std::min(high, low - std::log(kLowestShare));
  } else if (curves::is_concave(curve)) {
    high = std::isinf(high) ? low / kLowestShare : high;
    low = low > 0 ? low : kLowestShare * high;
  }
  if (!std::isfinite(high - low) || !(low <= high)) return {};
  std::vector<double> points;
  for (int k = 0; k <= (low < high ? kPieces : 0); ++k) {
    const double share = static_cast<double>(k) / kPieces;
    points.push_back(curves::is_concave(curve) ? low * std::pow(high / low, share)
                                               : std::lerp(low, high, share));
  }
  return points;
}

// The greatest gap between a curve and its tangents at two points is at most this.
double error_between(Curve curve, double a, double b) {
  return (curves::slope(curve, b) - curves::slope(curve, a)) * (b - a) / 4;
}

std::vector<char> columns_in_rows(const Stage& stage) {
  std::vector<char> is_used(stage.columns.size());
  for (const Row& row : stage.rows) {
    for (const Term& term : row.terms) is_used[term.index] = 1;
  }
  return is_used;
}

}  // namespace

TangentRows::TangentRows(Program& program, Side side) {
  if (!program.has_convex_terms()) return;
  const std::vector<Reach> reach = reach_of(program);
  for (int t = 0; t < program.horizon(); ++t) {
    Stage& stage = program.stages[t];
    own_rows_.push_back(
        static_cast<int>(std::ranges::count(stage.rows, false, &Row::feasibility_cut)));
    const std::vector<char> is_used = columns_in_rows(stage);
    const Box& columns = reach[t].columns;
    for (const ConvexTerm& term : stage.convex) {
      if (!is_used[term.value]) continue;
      const std::vector<double> points = points_in(
          term.curve, range_of_argument(term.curve, columns[term.argument], columns[term.value]));
      for (int k = 0; k < count_of(points); ++k) {
        const double before = points[std::max(k - 1, 0)];
        const double after = points[std::min(k + 1, count_of(points) - 1)];
        const double error = std::max(error_between(term.curve, before, points[k]),
                                      error_between(term.curve, points[k], after));
        add_tangent_row(stage, term, points[k], side == Side::Inner ? error : 0);
      }
    }
  }
}

void TangentRows::add_at_dead_end(Program& program, int stage, std::span<const double> values,
                                  std::span<const double> incoming) {
  if (program.stages[stage].convex.empty()) return;
  Level node{.parent = {-1}, .probability = {1.0}, .values = Table(1, count_of(values))};
  std::ranges::copy(values, node.values[0]);
  LinearProgram lp = extensive_form(program, {stage, {std::move(node)}}, incoming).lp;
  std::ranges::fill(lp.cost, 0.0);
  const ConvexProgram convex(std::move(lp));
  OuterApproximation search(convex, {});
  search.solve_relaxation(1);
  for (const auto [term, point] : search.tangents()) {
    if (convex.in_rows[term])
      add_tangent_row(program.stages[stage], program.stages[stage].convex[term], point, 0);
  }
}

void TangentRows::remove(Program& program) const {
  for (int t = 0; t < count_of(own_rows_); ++t) {
    int seen = 0;
    std::erase_if(program.stages[t].rows,
                  [&](const Row& row) { return !row.feasibility_cut && seen++ >= own_rows_[t]; });
  }
}

}  // namespace hedgerow::core
