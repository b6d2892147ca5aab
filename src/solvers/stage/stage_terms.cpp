#include "solvers/stage/stage_terms.hpp"

#include <algorithm>
#include <cmath>

#include "model/process.hpp"
#include "solvers/lp/convex/curves.hpp"

namespace hedgerow::core {

std::vector<TermPlan> plan_terms(const Stage& stage, const StageProfile& profile,
                                 const Units& units) {
  if (stage.convex.empty()) return {};
  std::vector<char> is_used(stage.columns.size());
  for (const Row& row : stage.rows) {
    for (const Term& term : row.terms) is_used[term.index] = 1;
  }
  for (const int j : stage.states) is_used[j] = 1;
  std::vector<TermPlan> plans;
  for (int k = 0; k < count_of(stage.convex); ++k) {
    const auto [curve, argument, value] = stage.convex[k];
    double typical = k < count_of(profile.arguments) ? profile.arguments[k] : 0;
    if (curve != Curve::Exp && !(typical > 0)) typical = units.column[argument];
    plans.push_back({typical, curves::size(curve, typical), is_used[value] != 0});
  }
  return plans;
}

double least_argument(Curve curve, const TermPlan& term) {
  // There the second derivative is some 1e7 times the typical one.
  constexpr double kOfLog = 3e-4, kOfRoot = 1e-5;
  if (!curves::is_concave(curve)) return -kInfinity;
  return (curve == Curve::Log ? kOfLog : kOfRoot) * term.typical;
}

LaneSet settle_terms(const StagePlan& plan, const StageProblem& problem, const LaneSet& paths,
                     Lanes& x) {
  const Stage& stage = *plan.stage;
  LaneSet finite = paths;
  for (int k = 0; k < count_of(stage.convex); ++k) {
    const ConvexTerm& term = stage.convex[k];
    const bool in_rows = plan.terms[k].in_rows;
    for_each_lane(paths, [&](int lane) {
      double& value = x[term.value][lane];
      const double found = value;
      value = curves::settled(term.curve, x[term.argument][lane], found, in_rows);
      if (std::isfinite(value)) return;
      if (!in_rows && value_at(stage.columns[term.value].cost, problem.values, lane) == 0) {
        value = 0;
      } else if (problem.want_slopes && term.curve == Curve::Log) {
        value = in_rows ? found : std::log(least_argument(term.curve, plan.terms[k])) - 1;
      } else {
        finite[lane] = false;
      }
    });
  }
  return finite;
}

// Any tangents give a valid plane. First all are taken at the decision. Then each moves to where it
// cancels its argument's reduced cost, which a column without bounds needs to the last digit.
TangentSums price_terms(const StagePlan& plan, const StageProblem& problem, const Lanes& x,
                        int lane, double* reduced, int stride) {
  // Times an argument's size. A point farther off comes from the rounding of a zero multiplier.
  constexpr double kFarthest = 1e3;
  const Stage& stage = *plan.stage;
  const auto cost_of = [&](int j) -> double& { return reduced[j * stride]; };
  const auto first_point = [&](int k) {
    const ConvexTerm& term = stage.convex[k];
    const double a = x[term.argument][lane];
    return a > 0 ? a : std::max(a, least_argument(term.curve, plan.terms[k]));
  };
  for (int k = 0; k < count_of(stage.convex); ++k) {
    const auto [curve, argument, value] = stage.convex[k];
    const double weight = curves::sign(curve) * cost_of(value);
    if (weight > 0) cost_of(argument) += weight * curves::slope(curve, first_point(k));
  }
  TangentSums sums;
  for (int k = 0; k < count_of(stage.convex); ++k) {
    const auto [curve, argument, value] = stage.convex[k];
    const double weight = curves::sign(curve) * cost_of(value);
    if (!(weight > 0)) continue;
    double point = first_point(k);
    const double rest = cost_of(argument) - weight * curves::slope(curve, point);
    const double wanted = curves::at_slope(curve, -rest / weight);
    const Column& column = stage.columns[argument];
    const double best = std::max(value_at(column.lower, problem.values, lane),
                                 std::min(wanted, value_at(column.upper, problem.values, lane)));
    const double reach =
        curve == Curve::Exp ? 1 : kFarthest * (std::abs(point) + plan.terms[k].typical);
    if (std::abs(best - point) <= reach && std::isfinite(curves::slope(curve, best))) point = best;
    const double slope = curves::slope(curve, point);
    cost_of(argument) = point == wanted ? 0 : rest + weight * slope;
    cost_of(value) = 0;
    sums.constant += weight * (curves::g(curve, point) - slope * point);
    // Below its least argument a term's plane is loose, and not worth another back end's time.
    const bool is_deep = x[argument][lane] < least_argument(curve, plan.terms[k]);
    sums.size += is_deep ? kInfinity : weight * plan.terms[k].size;
  }
  return sums;
}

}  // namespace hedgerow::core
