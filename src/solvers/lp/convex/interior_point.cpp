// unity: alone
#include "solvers/lp/convex/interior_point.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>

#include "solvers/lp/certificate.hpp"
#include "solvers/lp/convex/curves.hpp"

namespace hedgerow::core {
namespace {

using Vector = Eigen::VectorXd;

constexpr int kMostSteps = 100, kMostIdleSteps = 12;  // idle: without a tenth off the least error
constexpr double kConverged = 1e-11;  // residuals in natural units, and the relative gap
constexpr double kNear = 1e-6;        // from this error on a point is worth checking
constexpr double kHelpful = 1e-2;
constexpr double kToBoundary = 0.995;
// Added to the diagonal for the factorisation, and taken out again by refinement.
constexpr double kRegular = 1e-8;
constexpr int kMostRefinements = 6;
constexpr double kLongestExpStep = 3;  // beyond it, the quadratic model of exp says nothing
// A reduced cost below this, in natural units, is what is left of a zero. It is charged over so
// many times the size of its column, and not over an endless range.
constexpr double kNoise = 1e-8, kNoiseReach = 10;
constexpr double kOnBound = 1e-9;  // in natural units: a nearer column is shown on its bound

class InteriorPoint {
 public:
  explicit InteriorPoint(const ConvexProgram& program)
      : program_(program), lp_(program.lp), n_(lp_.columns()) {
    scale();
    lay_out_matrix();
    start();
  }

  LinearSolution run(double gap) {
    LinearSolution best;
    double least = kInfinity;
    for (int step = 0, idle = 0; step < kMostSteps && idle < kMostIdleSteps; ++step, ++idle) {
      const double error = error_ = evaluate();
      if (!std::isfinite(error)) break;
      if (error < 0.9 * least) {
        least = error;
        idle = 0;
      }
      // Where the rows leave no room, the error stalls, but the point still helps the tangents.
      if (error < kNear || (idle == 0 && error < kHelpful && best.status != Status::Optimal)) {
        LinearSolution found = checked(gap);
        if (found.status == Status::Optimal || best.status != Status::Optimal) best = found;
      }
      if (best.status == Status::Optimal && (error < kConverged || idle > 1)) break;
      if (!advance()) break;
    }
    best.work = work_;
    return best;
  }

 private:
  // A term in natural units. `price` is its cost if it has no row.
  struct Curved {
    ConvexTerm term;
    int row = -1;     // as a variable
    double* entry{};  // of the argument in that row
    double price = 0;
    // The slope that the multipliers suggest. Taking the curvature of a logarithm from it makes the
    // step primal-dual, and so as good near zero as that of a barrier.
    double slope = 0, bend = 0;
  };
  struct Step {
    Vector v, y, below, above;
  };

  int size() const { return static_cast<int>(v_.size()); }
  bool is_fixed(int j) const { return !(lower_[j] < upper_[j]); }
  bool has_lower(int j) const { return !is_fixed(j) && lower_[j] > -kInfinity; }
  bool has_upper(int j) const { return !is_fixed(j) && upper_[j] < kInfinity; }
  bool is_idle_row(int j) const {
    return j >= n_ && !is_fixed(j) && !has_lower(j) && !has_upper(j);
  }
  double argument(const Curved& c) const { return v_[c.term.argument] * unit_[c.term.argument]; }

  void scale() {
    const auto all = n_ + lp_.rows() + std::ranges::count(program_.in_rows, 1);
    for (Vector* part : {&unit_, &lower_, &upper_, &cost_, &v_, &y_, &below_, &above_})
      part->setZero(all);
    const auto set = [&](int j, double unit, double low, double high) {
      unit_[j] = unit;
      lower_[j] = low / unit;
      upper_[j] = high / unit;
    };
    for (int j = 0; j < n_; ++j) {
      set(j, program_.column_unit[j], lp_.lower[j], lp_.upper[j]);
      cost_[j] = lp_.cost[j] * unit_[j];
    }
    int next = n_;
    for (int i = 0; i < lp_.rows(); ++i)
      set(next++, program_.row_unit[i], lp_.row_lower[i], lp_.row_upper[i]);
    if (const auto priced = (cost_.array() != 0).count(); priced > 0) {
      const Eigen::ArrayXd sizes = (cost_.array() != 0).select(cost_.array().abs(), 1.0);
      cost_unit_ = std::exp(sizes.log().sum() / static_cast<double>(priced));
    }
    cost_ /= cost_unit_;
    for (int k = 0; k < count_of(lp_.convex); ++k) {
      Curved& curved = terms_.emplace_back(Curved{lp_.convex[k]});
      const int value = curved.term.value;
      if (program_.in_rows[k]) {
        set(curved.row = next++, unit_[value], -kInfinity, 0);
      } else {
        curved.price = curves::sign(curved.term.curve) * lp_.cost[value] / cost_unit_;
        lower_[value] = upper_[value] = cost_[value] = 0;
      }
    }
  }

  // The lower triangle. Fixed columns and idle rows have their diagonal alone.
  void lay_out_matrix() {
    std::vector<Eigen::Triplet<double>> entries;
    const auto add = [&](int row, int j, double value) {
      if (!is_fixed(j) && !is_idle_row(row))
        entries.emplace_back(row, j, -value * unit_[j] / unit_[row]);
    };
    for (int j = 0; j < size(); ++j) entries.emplace_back(j, j, 1);
    for (int i = 0; i < lp_.rows(); ++i) {
      for (int k = lp_.start[i]; k < lp_.start[i + 1]; ++k) add(n_ + i, lp_.index[k], lp_.value[k]);
    }
    for (const Curved& c : terms_) {
      if (c.row < 0) continue;
      add(c.row, c.term.argument, 1);
      add(c.row, c.term.value, -curves::sign(c.term.curve));
    }
    matrix_.resize(size(), size());
    matrix_.setFromTriplets(entries.begin(), entries.end());
    for (Curved& c : terms_) {
      if (c.row >= 0 && !is_fixed(c.term.argument))
        c.entry = &matrix_.coeffRef(c.row, c.term.argument);
    }
    factors_.analyzePattern(matrix_);
    work_ += 2e-5 + 2e-7 * static_cast<double>(matrix_.nonZeros());
  }

  // As near to `wanted` as one unit's distance from the bounds allows.
  void place(int j, double wanted) {
    const double margin = std::min(1.0, (upper_[j] - lower_[j]) / 2);
    v_[j] = is_fixed(j) ? lower_[j]
                        : std::max(lower_[j] + margin, std::min(wanted, upper_[j] - margin));
    if (has_lower(j)) below_[j] = 1 / std::max(1.0, v_[j] - lower_[j]);
    if (has_upper(j)) above_[j] = 1 / std::max(1.0, upper_[j] - v_[j]);
    pairs_ += (has_lower(j) ? 1 : 0) + (has_upper(j) ? 1 : 0);
  }

  void start() {
    for (int j = 0; j < n_; ++j) place(j, 0);
    const Vector levels = activities();
    for (int j = n_; j < size(); ++j) place(j, levels[j]);
    for (Curved& c : terms_) c.slope = curves::slope(c.term.curve, argument(c));
  }

  Vector activities() const {
    Vector levels = Vector::Zero(size());
    for (int i = 0; i < lp_.rows(); ++i) {
      for (int k = lp_.start[i]; k < lp_.start[i + 1]; ++k)
        levels[n_ + i] += lp_.value[k] * v_[lp_.index[k]] * unit_[lp_.index[k]];
    }
    for (const Curved& c : terms_) {
      if (c.row < 0) continue;
      levels[c.row] = curves::g(c.term.curve, argument(c)) -
                      curves::sign(c.term.curve) * v_[c.term.value] * unit_[c.term.value];
    }
    return levels.cwiseQuotient(unit_);
  }

  // Sets the residuals and the matrix. Returns how far the point is from optimal.
  double evaluate() {
    gradient_ = cost_;
    diagonal_.setZero(size());
    double objective_size = cost_.cwiseProduct(v_).cwiseAbs().sum();
    for (Curved& c : terms_) {
      const Curve curve = c.term.curve;
      const int j = c.term.argument;
      const double a = argument(c), slope = curves::slope(curve, a);
      if (c.price != 0) objective_size += c.price * curves::size(curve, a);
      if (is_fixed(j)) continue;
      const double share = curves::is_concave(curve) ? std::clamp(c.slope / slope, 1e-2, 1e2) : 1;
      c.slope = share * slope;
      c.bend = share * curves::bend(curve, a);
      const double weight = c.row < 0 ? c.price : above_[c.row] / unit_[c.row];
      diagonal_[j] += weight * c.bend * unit_[j] * unit_[j];
      gradient_[j] += c.price * slope * unit_[j];
      if (c.row >= 0) *c.entry = -slope * unit_[j] / unit_[c.row];
    }
    const double price_size = 1 + gradient_.lpNorm<Eigen::Infinity>();
    gradient_ += matrix_.triangularView<Eigen::StrictlyLower>().transpose() * y_;
    gradient_ += y_;
    missed_ = activities() - v_;
    double error = 0;
    products_ = 0;
    for (int j = 0; j < size(); ++j) {
      if (j < n_ || is_idle_row(j)) missed_[j] = 0;
      error = std::max(error, std::abs(missed_[j]) / (1 + std::abs(v_[j])));
      if (is_fixed(j)) continue;
      error = std::max(error, std::abs(gradient_[j] - below_[j] + above_[j]) / price_size);
      const auto add = [&](double multiplier, double distance) {
        diagonal_[j] += multiplier / distance;
        products_ += multiplier * distance;
      };
      if (has_lower(j)) add(below_[j], v_[j] - lower_[j]);
      if (has_upper(j)) add(above_[j], upper_[j] - v_[j]);
    }
    if (!std::isfinite(gradient_.sum() + missed_.sum() + diagonal_.sum())) return kInfinity;
    // Where nothing has a cost, any feasible point will do.
    const double floor = program_.resolution > 0 ? 1e9 * program_.resolution / cost_unit_ : 1e-4;
    // Were the gap to close before the rows are met, the distances would be lost in rounding.
    least_products_ =
        std::min(products_, std::max(1e-3 * error, kConverged / 10) * (objective_size + floor));
    return std::max(error, products_ / (objective_size + floor));
  }

  bool factorise() {
    for (int j = 0; j < size(); ++j) {
      const double of_row = is_fixed(j) ? 0 : is_idle_row(j) ? 1 : 1 / diagonal_[j];
      matrix_.valuePtr()[matrix_.outerIndexPtr()[j]] =
          j >= n_ ? -of_row - kRegular : (is_fixed(j) ? 1 : diagonal_[j]) + kRegular;
    }
    factors_.factorize(matrix_);
    if (factors_.info() != Eigen::Success) return false;
    const auto filled = static_cast<double>(factors_.matrixL().nestedExpression().nonZeros());
    work_ += 1e-9 * (2000 + 250.0 * size() + filled * (20 + filled / size()));
    return true;
  }

  Vector solve(const Vector& right) const {
    Vector solution = factors_.solve(right);
    const double accuracy = std::clamp(1e-6 * error_, 1e-15, 1e-8);
    double before = kInfinity;
    for (int round = 0; round < kMostRefinements; ++round) {
      Vector residual = right - matrix_.selfadjointView<Eigen::Lower>() * solution;
      residual.head(n_) += kRegular * solution.head(n_);
      residual.tail(size() - n_) -= kRegular * solution.tail(size() - n_);
      const double left = residual.lpNorm<Eigen::Infinity>();
      if (left <= accuracy * right.lpNorm<Eigen::Infinity>() || !(left < before / 2)) break;
      before = left;
      solution += factors_.solve(residual);
    }
    return solution;
  }

  // The step after which each bound's distance times its multiplier would be the given number.
  Step direction(const Vector& at_lower, const Vector& at_upper) const {
    Vector pull = -gradient_, right = missed_;
    for (int j = 0; j < size(); ++j) {
      if (has_lower(j)) pull[j] += at_lower[j] / (v_[j] - lower_[j]);
      if (has_upper(j)) pull[j] -= at_upper[j] / (upper_[j] - v_[j]);
      if (!is_fixed(j) && !is_idle_row(j)) right[j] += j < n_ ? pull[j] : -pull[j] / diagonal_[j];
    }
    Step step{solve(right), {}, Vector::Zero(size()), Vector::Zero(size())};
    step.y = step.v;
    step.y.head(n_).setZero();
    for (int j = 0; j < size(); ++j) {
      double& move = step.v[j];
      if (j >= n_) move = is_fixed(j) || is_idle_row(j) ? 0 : (pull[j] - move) / diagonal_[j];
      if (has_lower(j))
        step.below[j] = (at_lower[j] - below_[j] * move) / (v_[j] - lower_[j]) - below_[j];
      if (has_upper(j))
        step.above[j] = (at_upper[j] + above_[j] * move) / (upper_[j] - v_[j]) - above_[j];
    }
    return step;
  }

  // How much of the step keeps distances and multipliers positive.
  double room(const Step& step) const {
    double most = kInfinity;
    const auto limit = [&](double level, double rate) {
      if (rate < 0) most = std::min(most, level / -rate);
    };
    for (int j = 0; j < size(); ++j) {
      if (is_fixed(j)) continue;
      limit(v_[j] - lower_[j], step.v[j]);
      limit(upper_[j] - v_[j], -step.v[j]);
      limit(below_[j], step.below[j]);
      limit(above_[j], step.above[j]);
    }
    return most;
  }

  bool advance() {
    if (!factorise()) return false;
    const Vector none = Vector::Zero(size());
    Step step = direction(none, none);
    if (pairs_ > 0) {
      const double reached = std::min(1.0, room(step));
      const double target =
          std::max(std::max(std::pow(1 - reached, 3), 1e-4) * products_, least_products_) / pairs_;
      const Vector move = reached * step.v;
      step = direction(target - move.cwiseProduct(step.below).array(),
                       target + move.cwiseProduct(step.above).array());
    }
    double length = std::min(1.0, kToBoundary * room(step));
    for (const Curved& c : terms_) {
      const double move = step.v[c.term.argument] * unit_[c.term.argument];
      if (c.term.curve == Curve::Exp && move > 0) length = std::min(length, kLongestExpStep / move);
    }
    for (Curved& c : terms_) {
      const double move = step.v[c.term.argument] * unit_[c.term.argument];
      c.slope += length * (curves::slope(c.term.curve, argument(c)) + c.bend * move - c.slope);
    }
    v_ += length * step.v;
    y_ += length * step.y;
    below_ += length * step.below;
    above_ += length * step.above;
    return true;
  }

  // How far the multipliers' bound lies below the cost of x.
  double loss(const std::vector<double>& x, std::vector<double>& duals) const {
    std::vector<double> reduced = lp_.cost;
    double sum = 0;
    for (int i = 0; i < lp_.rows(); ++i) {
      double y = y_[n_ + i] * cost_unit_ / unit_[n_ + i], activity = 0;
      const double side = y > 0 ? lp_.row_lower[i] : lp_.row_upper[i];
      duals.push_back(y = std::isinf(side) ? 0 : y);
      for (int k = lp_.start[i]; k < lp_.start[i + 1]; ++k) {
        reduced[lp_.index[k]] -= y * lp_.value[k];
        activity += lp_.value[k] * x[lp_.index[k]];
      }
      if (y != 0) sum += y * (activity - side);
    }
    std::vector<double> pulls(n_);  // the size of the tangents' shares in the reduced costs
    for (const Curved& c : terms_) {
      const auto [curve, j, value] = c.term;
      const double weight =
          c.row < 0 ? c.price * cost_unit_ : std::max(0.0, -y_[c.row]) * cost_unit_ / unit_[c.row];
      if (weight == 0) continue;
      // At the method's own point, which lies inside the domain.
      const double a = argument(c), slope = is_fixed(j) ? 0 : curves::slope(curve, a);
      sum += weight * (curves::sign(curve) * x[value] - curves::g(curve, a) - slope * (x[j] - a));
      reduced[value] = c.row < 0 ? 0 : reduced[value] - curves::sign(curve) * weight;
      reduced[j] += weight * slope;
      pulls[j] += std::abs(weight * slope);
    }
    for (int j = 0; j < n_; ++j) {
      if (reduced[j] == 0) continue;
      double distance = reduced[j] > 0 ? x[j] - lp_.lower[j] : lp_.upper[j] - x[j];
      if (std::abs(reduced[j]) <= kNoise * (cost_unit_ / unit_[j] + pulls[j]))
        distance = std::min(distance, kNoiseReach * std::max(std::abs(x[j]), unit_[j]));
      sum += std::abs(reduced[j]) * distance;
    }
    return sum;
  }

  LinearSolution checked(double gap) const {
    LinearSolution found;
    for (const double reach : {kOnBound, 0.0}) {
      found = {.resolution = program_.resolution};
      for (int j = 0; j < n_; ++j) {
        const double x = v_[j] * unit_[j], near = reach * unit_[j];
        found.x.push_back(x - lp_.lower[j] <= near   ? lp_.lower[j]
                          : lp_.upper[j] - x <= near ? lp_.upper[j]
                          : std::abs(x) <= near      ? 0
                                                     : x);
      }
      if (!program_.settle(found.x).empty()) continue;
      found.value = objective_value(lp_, found.x);
      const double size = objective_size(lp_, found.x), lost = loss(found.x, found.row_duals);
      const bool is_costless = cost_.isZero(0) && program_.resolution == 0;
      found.bound = found.value - (is_costless ? 0 : std::max(0.0, lost));
      const double allowed = gap * std::max(std::abs(found.value), 0.1 * size) + found.resolution;
      if (!std::isfinite(found.value) || !(lost <= allowed || is_costless)) continue;
      found.status = Status::Optimal;
      break;
    }
    return found;
  }

  const ConvexProgram& program_;
  const LinearProgram& lp_;
  int n_;  // columns. The variables after them are the rows' levels, s.
  std::vector<Curved> terms_;
  double cost_unit_ = 1, products_ = 0, least_products_ = 0, error_ = 0, work_ = 0;
  int pairs_ = 0;  // of a bound and its multiplier
  // [variable]
  Vector unit_, lower_, upper_, cost_;
  Vector v_, y_, below_, above_;  // the point, and the multipliers of rows and of bounds
  Vector gradient_, missed_, diagonal_;
  Eigen::SparseMatrix<double> matrix_;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors_;
};

}  // namespace

LinearSolution solve_by_interior_point(const ConvexProgram& program, double gap) {
  const LinearProgram& lp = program.lp;
  const auto is_ordered = [](const auto& lower, const auto& upper) {
    return std::ranges::equal(lower, upper, std::less_equal());
  };
  if (!is_ordered(lp.lower, lp.upper) || !is_ordered(lp.row_lower, lp.row_upper)) return {};
  return InteriorPoint(program).run(gap);
}

}  // namespace hedgerow::core
