#include "solvers/lp/convex/outer_approximation.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "solvers/lp/certificate.hpp"
#include "solvers/lp/convex/curves.hpp"
#include "solvers/lp/convex/interior_point.hpp"

namespace hedgerow::core {
namespace {

constexpr int kMostRounds = 120, kMostIntegerRounds = 40;
// A new tangent's slope is at most so many times beyond those so far, which keeps the rows' scales
// together while the solutions are still wild.
constexpr double kReach = 64;
// So often the tangents reach out further before the program counts as unbounded.
constexpr int kMostWidenings = 7;
// Of an argument's unit: nearer to zero, a logarithm counts as infinite and a root as zero.
constexpr double kLeastOfLog = 1e-12, kLeastOfRoot = 1e-16;
constexpr double kSteepOfRoot = 1e-12;
constexpr double kLargestOfExp = 700;  // beyond it, exp overflows
// Two tangents this far on either side of an optimum hold the linear program there. The error
// between them is the square of it.
constexpr double kBeside = 2e-4;
// Rounds that end where the last one did. The first get new scales, and the later ones margins.
constexpr int kRescalings = 2, kMostStalls = 8;

}  // namespace

OuterApproximation::OuterApproximation(const ConvexProgram& program, std::span<const double> near)
    : program_(program), linear_(program.lp) {
  linear_.convex.clear();
  for (int k = 0; k < count_of(program.lp.convex); ++k) {
    const auto [curve, j, value] = program.lp.convex[k];
    const double unit = program.column_unit[j];
    const double guess = !near.empty() ? near[j] : curves::is_concave(curve) ? unit : 0;
    double centre = std::max(linear_.lower[j], std::min(guess, linear_.upper[j]));
    if (curves::is_concave(curve) && !(centre > kLeastOfLog * unit)) centre = unit;
    const double width = curve == Curve::Exp              ? 1
                         : std::abs(centre) > 1e-6 * unit ? std::abs(centre) / 2
                                                          : unit;
    spans_.push_back({centre, centre});
    for (const double side : {-1.0, 1.0}) add(k, centre + side * width);
  }
  if (!near.empty()) surround(near);
}

// Returns false for a point at which the curve has no usable tangent.
bool OuterApproximation::add(int term, double point, double margin) {
  const ConvexTerm& convex = program_.lp.convex[term];
  const double least = convex.curve == Curve::Log ? kLeastOfLog : kLeastOfRoot;
  if (curves::is_concave(convex.curve) && point < least * program_.column_unit[convex.argument])
    return false;
  if (!std::isfinite(point) || (convex.curve == Curve::Exp && std::abs(point) > kLargestOfExp))
    return false;
  const int first = count_of(linear_.index);
  add_tangent(linear_, convex, point, margin);
  tangents_.push_back({term, point});
  spans_[term] = {std::min(spans_[term].lowest, point), std::max(spans_[term].highest, point)};
  if (is_loaded_) {
    solver_.add_row(std::span(linear_.index).subspan(first),
                    std::span(linear_.value).subspan(first), linear_.row_lower.back(), kInfinity);
  }
  return true;
}

void OuterApproximation::surround(std::span<const double> x) {
  for (int k = 0; k < count_of(spans_); ++k) {
    const auto [curve, j, value] = program_.lp.convex[k];
    const double width = kBeside * (curve == Curve::Exp ? 1 : std::abs(x[j]));
    if (curve == Curve::Square && std::abs(x[j]) < 1e-7 * program_.column_unit[j]) continue;
    for (const double side : {-1.0, 1.0}) add(k, within_reach(k, x[j] + side * width));
  }
}

double OuterApproximation::within_reach(int term, double point) const {
  const Curve curve = program_.lp.convex[term].curve;
  const auto [lowest, highest] = spans_[term];
  if (curve == Curve::Exp)
    return std::clamp(point, lowest - std::log(kReach), highest + std::log(kReach));
  const double far = kReach * std::max(std::abs(lowest), std::abs(highest));
  return std::clamp(point, curve == Curve::Square ? -far : lowest / kReach, far);
}

void OuterApproximation::widen() {
  is_loaded_ = false;
  for (int k = 0; k < count_of(spans_); ++k) {
    const int j = program_.lp.convex[k].argument;
    const double low = within_reach(k, linear_.lower[j]), high = within_reach(k, linear_.upper[j]);
    if (low < spans_[k].lowest && program_.lp.convex[k].curve == Curve::Square) add(k, low);
    if (high > spans_[k].highest) add(k, high);
  }
}

LinearSolution OuterApproximation::solve_linear() {
  for (int widenings = 0;; ++widenings) {
    if (!std::exchange(is_loaded_, true)) solver_.load(linear_);
    LinearSolution solution = solver_.solve();
    work_ += solution.work;
    if (solution.status != Status::Unbounded || widenings == kMostWidenings) return solution;
    widen();
  }
}

// Those off their curves that are in a broken row, or whose share of the gap counts.
std::vector<char> OuterApproximation::terms_to_refine(const LinearSolution& last,
                                                      const std::vector<double>& settled,
                                                      const std::vector<int>& broken,
                                                      double allowed) const {
  const LinearProgram& lp = program_.lp;
  std::vector<char> is_blamed(lp.columns()), wanted;
  for (const int i : broken) {
    for (int k = lp.start[i]; k < lp.start[i + 1]; ++k) is_blamed[lp.index[k]] = 1;
  }
  for (const auto& [curve, j, value] : lp.convex) {
    const double error = curves::sign(curve) * (settled[value] - last.x[value]);
    const bool counts = std::abs(lp.cost[value]) * error * count_of(lp.convex) > allowed / 2;
    wanted.push_back(static_cast<char>(error > 0 && (is_blamed[value] || counts)));
  }
  return wanted;
}

// One tangent at the argument, which is the optimum if the other rows dictate it, and one with the
// slope that the duals put on it, which is the optimum if they dictate its price. `margin` is in
// multiples of a term's error. Returns whether there were any.
bool OuterApproximation::refine(const LinearSolution& last, std::span<const char> wanted,
                                double margin) {
  const std::vector<ConvexTerm>& terms = program_.lp.convex;
  std::vector<double> weights(terms.size()), slopes(terms.size());
  for (int r = 0; r < count_of(last.row_duals) - program_.lp.rows(); ++r) {
    const auto [k, point] = tangents_[r];
    const double dual = std::max(0.0, last.row_duals[program_.lp.rows() + r]);
    weights[k] += dual;
    slopes[k] += dual * curves::slope(terms[k].curve, point);
  }
  bool added = false;
  for (int k = 0; k < count_of(terms); ++k) {
    if (!wanted[k]) continue;
    const auto [curve, j, value] = terms[k];
    // No tangent holds a root at zero, but a steep one that is moved to pass through there does.
    if (const double steep = kSteepOfRoot * program_.column_unit[j];
        margin > 0 && curve == Curve::Sqrt && program_.in_rows[k] && last.x[j] < steep) {
      added = add(k, steep, std::sqrt(steep) / 2) || added;
      continue;
    }
    const double point = within_reach(k, last.x[j]);
    const double error = curves::g(curve, point) - curves::sign(curve) * last.x[value];
    const bool has_margin = margin > 0 && program_.in_rows[k] && point == last.x[j];
    added = add(k, point, has_margin ? margin * error : 0) || added;
    if (!(weights[k] > 0)) continue;
    // Both at once would often repeat an old tangent, so the second lies halfway.
    const double priced = within_reach(k, curves::at_slope(curve, slopes[k] / weights[k]));
    const double other = (point + priced) / 2;
    if (std::abs(other - point) > 1e-6 * std::abs(point)) add(k, other);
  }
  return added;
}

LinearSolution OuterApproximation::solve_relaxation(double gap) {
  const LinearProgram& lp = program_.lp;
  LinearSolution best{.value = kInfinity, .resolution = program_.resolution};
  std::vector<double> before;
  double bound = -kInfinity, margin = 0;
  for (int round = 0, stalls = 0; round < kMostRounds && stalls < kMostStalls; ++round) {
    const LinearSolution last = solve_linear();
    if (last.status == Status::Failed && stalls++ < kRescalings) {
      is_loaded_ = false;
      continue;
    }
    if (last.status != Status::Optimal) {
      if (best.x.empty() && margin == 0) best.status = last.status;
      break;
    }
    if (margin == 0) bound = std::max(bound, last.bound);
    std::vector<double> x = last.x;
    const std::vector<int> broken = program_.settle(x);
    // Rows that it breaks with no term off its curve are as the linear solver has judged them.
    const bool is_feasible =
        std::ranges::count(terms_to_refine(last, x, broken, kInfinity), 1) == 0;
    const double value = objective_value(lp, x);
    if (is_feasible && value < best.value) {
      best = {Status::Optimal, value, 0, x, last.row_duals, 0, program_.resolution};
      best.row_duals.resize(lp.rows());
    }
    const double size = std::max(std::abs(last.value), 0.1 * objective_size(lp, last.x));
    const double allowed = gap * size + program_.resolution;
    if (best.value - (margin == 0 ? bound : last.value) <= allowed) break;
    if (last.x == before && ++stalls <= kRescalings) is_loaded_ = false;
    // The linear solver no longer sees what the tangents cut off, so they cut off more.
    if (stalls > kRescalings && !is_feasible) margin = std::pow(10.0, stalls - kRescalings);
    before = last.x;
    const std::vector<char> wanted = terms_to_refine(last, x, broken, allowed);
    if (refine(last, wanted, margin)) continue;
    if (!is_feasible && margin == 0 && refine(last, wanted, margin = 1)) continue;
    if (best.x.empty() && !std::isfinite(value)) best.status = Status::Infeasible;  // as log(0)
    break;
  }
  // Margins are no part of the curves.
  for (int r = 0; margin > 0 && r < count_of(tangents_); ++r) {
    const auto [k, point] = tangents_[r];
    const Curve curve = lp.convex[k].curve;
    linear_.row_lower[lp.rows() + r] =
        curves::g(curve, point) - curves::slope(curve, point) * point;
    is_loaded_ = false;
  }
  best.bound = std::min(bound, best.value);
  best.work = std::exchange(work_, 0);
  return best;
}

// The best solution with the integers of x. Its tangents tell the integer program what they cost.
LinearSolution OuterApproximation::solve_fixed(std::span<const double> x, double gap) {
  ConvexProgram fixed = program_;
  for (int j = 0; j < linear_.columns(); ++j) {
    if (linear_.integer[j]) fixed.lp.lower[j] = fixed.lp.upper[j] = x[j];
  }
  LinearSolution found = solve_by_interior_point(fixed, gap);
  is_loaded_ = false;
  if (found.status != Status::Optimal) {
    OuterApproximation other(fixed, x);
    work_ += found.work;
    found = other.solve_relaxation(gap);
    for (int r = 0; found.x.empty() && r < count_of(other.tangents_); ++r)
      add(other.tangents_[r].term, other.tangents_[r].point);
  }
  work_ += found.work;
  for (int k = 0; k < count_of(spans_); ++k) {
    const int j = program_.lp.convex[k].argument;
    if (found.x.empty() || !add(k, found.x[j])) add(k, within_reach(k, x[j]));
  }
  return found;
}

LinearSolution OuterApproximation::solve_with_integers(IntegerLimits limits, double gap) {
  LinearSolution best{.value = kInfinity};
  double bound = -kInfinity;
  std::set<std::vector<double>> tried;
  for (int round = 0, widenings = 0; round < kMostIntegerRounds; ++round) {
    const LinearSolution master = solve_integer_program(linear_, {limits.gap / 2, limits.nodes});
    work_ += master.work;
    if (master.status == Status::Unbounded && widenings++ < kMostWidenings) {
      widen();
      continue;
    }
    if (master.status != Status::Optimal) {
      if (best.x.empty()) best.status = master.status;
      break;
    }
    bound = std::max(bound, master.bound);
    std::vector<double> integers;
    for (int j = 0; j < linear_.columns(); ++j) {
      if (linear_.integer[j]) integers.push_back(master.x[j]);
    }
    const bool is_new = tried.insert(integers).second;
    LinearSolution found = solve_fixed(master.x, gap);
    if (found.status == Status::Unbounded) return found;
    if (found.status == Status::Optimal && found.value < best.value) best = std::move(found);
    if (best.x.empty()) continue;
    // A search that its nodes have cut short would be cut short again.
    const double allowed = std::max(limits.gap, gap) * std::abs(best.value) + program_.resolution;
    if (!is_new || best.value - bound <= std::max(allowed, 2 * (master.value - master.bound)))
      break;
  }
  best.row_duals.clear();
  best.bound = std::min(bound, best.value);
  best.work = std::exchange(work_, 0);
  return best;
}

}  // namespace hedgerow::core
