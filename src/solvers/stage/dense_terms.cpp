// Smooth convex terms in the active-set method, by sequential quadratic programming.
//
// Each curve g is replaced by its model of second order at a point p. If the term is in the cost
// alone, at the price m, its argument a gains the cost  m (g'(p) (a - p) + g''(p) (a - p)^2 / 2).
// Otherwise it has the row  sign * value >= g(p) + g'(p) (a - p),  and a gains only the square,
// with that row's last multiplier as m. Then p moves to a, until the models are true there. So a
// square in the cost takes one solve, and the sensitivities are those of the true curves.
#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/lp/convex/curves.hpp"
#include "solvers/stage/dense_stage.hpp"
#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {
namespace {

// Newton's method takes a handful, and the cuts about as many as there are states.
constexpr int kMostRounds = 200;
// Of a term's size: the error of the model's slope over one unit, and that of its row.
constexpr double kSlopeTolerance = 1e-9, kRowTolerance = 1e-11;
// The model of a logarithm or a root says little far below its point, as that of exp far above.
constexpr double kDeepestFall = 0.25, kHighestRise = 3;
// In units of the cost: the least multiplier of a row that has been met and a curve that has not.
constexpr double kLeastDamping = 1e-3;

}  // namespace

void DenseStage::load_terms(const StagePlan& plan) {
  terms_.clear();
  int row = rows();
  for (int k = 0; k < count_of(stage_->convex); ++k) {
    const auto [curve, argument, value] = stage_->convex[k];
    const TermPlan& term = plan.terms[k];
    terms_.push_back({curve, place_[argument], place_[value], term.in_rows ? row++ : -1, term.size,
                      least_argument(curve, term), term.typical});
  }
  first_cut_ = row;
  dropped_rows_.clear();
  for (int i = 0; !terms_.empty() && drops_reserves(*problem_) && i < rows(); ++i) {
    if (is_log_reserve(stage_->rows[i])) dropped_rows_.push_back(i);
  }
  factored_.clear();
}

// A projection must leave a logarithm something.
void DenseStage::bound_terms() {
  for (const int i : dropped_rows_) solver_.upper[solver_.row_item(i)] = kInfinity;
  for (const Curved& term : terms_) {
    if (term.row < 0) solver_.lower[term.value] = solver_.upper[term.value] = 0;
    if (term.curve != Curve::Log || problem_->cost_to_go.kind != CostToGo::Kind::Target) continue;
    double& lower = solver_.lower[term.argument];
    lower = std::max(lower, std::min(floor_share_ * term.least / unit_[term.argument],
                                     solver_.upper[term.argument]));
  }
}

// Adds the models to the linear costs and the weights.
void DenseStage::write_models() {
  solver_.cost = plain_cost_;
  solver_.weight = plain_weight_;
  bool is_stale = false;
  for (Curved& term : terms_) {
    const double sign = curves::sign(term.curve), unit = unit_[term.argument];
    const double slope = curves::slope(term.curve, term.point);
    if (term.row < 0) {
      term.price = std::max(0.0, sign * plain_cost_[term.value] / unit_[term.value]);
      solver_.cost[term.value] = 0;
      solver_.cost[term.argument] += term.price * slope * unit;
    } else {
      double* entries = solver_.row(term.row);
      term.row_unit = std::max(unit_[term.value], std::abs(slope) * unit);
      entries[term.value] = sign * unit_[term.value] / term.row_unit;
      entries[term.argument] = -slope * unit / term.row_unit;
      solver_.lower[solver_.row_item(term.row)] =
          (curves::g(term.curve, term.point) - slope * term.point) / term.row_unit;
      solver_.upper[solver_.row_item(term.row)] = kInfinity;
      is_stale = true;
    }
    const double bend = term.price * curves::bend(term.curve, term.point);
    solver_.weight[term.argument] += bend * unit * unit;
    solver_.cost[term.argument] -= bend * term.point * unit;
  }
  extra_work_ += 30 * std::ssize(terms_) + std::ssize(plain_cost_) / 2;
  if (!is_stale && solver_.weight == factored_) return;
  solver_.refactor();
  factored_ = solver_.weight;
  extra_work_ += solver_.work_of_refactoring();
}

// Moves the points and the multipliers to the solution. Returns whether a model is wrong there.
bool DenseStage::move_models() {
  bool is_wrong = false;
  for (Curved& term : terms_) {
    const Curve curve = term.curve;
    if (term.row < 0 && (curve == Curve::Square || term.price == 0)) continue;
    const double unit = unit_[term.argument], a = solver_.primal()[term.argument] * unit;
    const double price =
        term.row < 0 ? term.price
                     : std::max(0.0, solver_.dual()[solver_.row_item(term.row)]) / term.row_unit;
    const double next = curve == Curve::Square ? a
                        : curve == Curve::Exp
                            ? std::min(a, term.point + kHighestRise)
                            : std::max({a, kDeepestFall * term.point, term.least});
    // Below the least point the model stands for the curve.
    if (next == term.least && term.point == term.least) {
      is_wrong = is_wrong || std::abs(price - term.price) > 1e-3 * price;
      term.price = price;
      continue;
    }
    const double slope = curves::slope(curve, next);
    const double modelled = price * curves::slope(curve, term.point) +
                            term.price * curves::bend(curve, term.point) * (a - term.point);
    const double allowed = kSlopeTolerance * (price * (std::abs(slope) * unit + term.size) + 1e-2);
    const double above = curves::g(curve, next) -
                         curves::sign(curve) * solver_.primal()[term.value] * unit_[term.value];
    const bool is_cut_off = term.row >= 0 && above > kRowTolerance * term.row_unit;
    is_wrong = is_wrong || is_cut_off || (next != a && (price > 0 || term.row >= 0)) ||
               !(std::abs(price * slope - modelled) * unit <= allowed);
    term.price =
        price > 0 || !is_cut_off ? price : std::max(4 * term.price, kLeastDamping / term.size);
    term.point = next;
  }
  return is_wrong;
}

Status DenseStage::solve_with_terms() {
  plain_cost_ = solver_.cost;
  plain_weight_ = solver_.weight;
  Status status = Status::Failed;
  bool has_moved = true, is_damped = false;
  for (int round = 0; round < kMostRounds && status == Status::Failed; ++round) {
    if (has_moved) write_models();
    solver_.begin();
    const Status found = solver_.finish();
    if (found == Status::Optimal) {
      has_moved = move_models();
      if (!add_violated_cuts() && !has_moved) status = found;
    } else if (found == Status::Unbounded && add_violated_cuts()) {
      has_moved = false;
    } else if (found == Status::Unbounded && !std::exchange(is_damped, true)) {
      for (Curved& term : terms_) term.price = std::max(term.price, 1 / term.size);
      has_moved = true;
    } else {
      status = found;
      break;
    }
  }
  solver_.cost = plain_cost_;
  solver_.weight = plain_weight_;
  return status;
}

// Whether an argument lies where the model only stands in for its curve. A root at zero is let
// pass.
bool DenseStage::is_below_models() const {
  return std::ranges::any_of(terms_, [&](const Curved& term) {
    const double a = best_[term.argument] * unit_[term.argument];
    return term.price > 0 && a < term.least && a > 1e-6 * term.least;
  });
}

// Of the terms that are in the cost alone, which the solver's objective leaves out.
double DenseStage::cost_of_terms() const {
  double sum = 0;
  for (const Curved& term : terms_) {
    if (term.row >= 0 || term.price == 0) continue;
    const double a = solver_.primal()[term.argument] * unit_[term.argument];
    sum += term.price * curves::g(term.curve, term.curve == Curve::Log ? std::max(a, 1e-300) : a);
  }
  return sum;
}

}  // namespace hedgerow::core
