#include "solvers/stage/dense_stage.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {
namespace {

using Kind = CostToGo::Kind;
// A larger tree is left to HiGHS, which takes about as long as so many nodes.
constexpr int kMostNodes = 2000;
// What rounding an integer variable may move it, or any row, in natural units.
constexpr double kWhole = 1e-9;

}  // namespace

bool DenseStage::suits(const Stage& stage) {
  const auto rows = stage.rows.size() + stage.states.size();
  const auto integers =
      std::count_if(stage.columns.begin(), stage.columns.end(), [](auto& c) { return c.integer; });
  // No more rows are active than there are columns, so a narrow stage may have many.
  return std::min(rows, 2 * stage.columns.size()) <= 160 && stage.columns.size() <= 600 &&
         rows * stage.columns.size() <= 30'000 && integers <= 40;
}

void DenseStage::load(const StagePlan& plan, const StageProblem& problem) {
  const Stage& stage = *plan.stage;
  const StageProfile& profile = plan.profile;
  const Units& units = plan.units;
  plan_ = &plan;
  stage_ = &stage;
  units_ = &units;
  problem_ = &problem;
  shortfall_ = count_of(stage.columns);
  column_ = stage.states;
  place_.assign(shortfall_, -1);
  for (int k = 0; k < states(); ++k) place_[column_[k]] = k;
  for (int j = 0; j < shortfall_; ++j) {
    if (place_[j] >= 0) continue;
    place_[j] = count_of(column_);
    column_.push_back(j);
  }
  unit_.clear();
  for (const int j : column_) unit_.push_back(units.column[j]);
  share_big_ms(plan);

  load_terms(plan);
  uses_cuts_ = false;
  search_.forget();

  solver_.reset(shortfall_ + (room_for_cuts() > 0 ? 2 : 1), first_cut_ + room_for_cuts());
  solver_.set_rows(first_cut_);
  instance_.make_typical(profile, problem.cost_to_go);
  choose_cost_unit();
  set_matrix();

  // The typical instance's working set starts every path, whatever became of its solve.
  set_bounds();
  set_costs(problem.cost_to_go.kind != Kind::Target);
  set_cost_to_go();
  if (solve_relaxation() != Status::Optimal) load_terms(plan);
  if (terms_.empty()) solver_.refactor();
  solver_.save(typical_start_);
  typical_terms_ = terms_;
  typical_factored_ = factored_;
  can_chain_ = false;
}

// A big M sets no natural unit. Here its integer takes the square root of it, so that neither a
// leak of the integer nor its other entries fall below the tolerances.
void DenseStage::share_big_ms(const StagePlan& plan) {
  constexpr double kBig = 1e4;
  for (int i = 0; i < rows(); ++i) {
    for (const auto& [j, coefficient] : stage_->rows[i].terms) {
      if (!stage_->columns[j].integer) continue;
      const double unit = plan.units.column[j];
      const double entry =
          std::abs(coefficient.at(plan.profile.values.data())) * unit / plan.units.row[i];
      if (entry > kBig && std::isfinite(entry))
        unit_[place_[j]] = std::min(unit_[place_[j]], std::ldexp(unit, -std::ilogb(entry) / 2));
    }
  }
}

// The weights' geometric mean becomes one; without weights, the costs' does.
void DenseStage::choose_cost_unit() {
  double logarithms = 0;
  int count = 0;
  const auto see = [&](double size) {
    if (size == 0) return;
    logarithms += std::logb(size);
    ++count;
  };
  const CostToGo& cost_to_go = problem_->cost_to_go;
  for (int k = 0; cost_to_go.is_quadratic() && k < states(); ++k) {
    see(cost_to_go.weight[k] * unit_[k] * unit_[k]);
  }
  for (int k = 0; cost_to_go.kind != Kind::Target && k < count_of(terms_); ++k)
    see(instance_.at(stage_->columns[stage_->convex[k].value].cost) * terms_[k].size);
  if (count == 0) {
    for (int p = 0; p < shortfall_; ++p)
      see(instance_.at(stage_->columns[column_[p]].cost) * unit_[p]);
  }
  cost_unit_ = count == 0 ? 1 : std::exp2(std::round(logarithms / count));
}

// Also the entries of the columns that are the same on every path.
void DenseStage::set_matrix() {
  random_matrix_.clear();
  has_feasibility_cuts_ = false;
  for (int i = 0; i < rows(); ++i) {
    if (stage_->rows[i].feasibility_cut) {
      solver_.row(i)[shortfall_] = stage_->rows[i].upper.is(kInfinity) ? 1 : -1;
      has_feasibility_cuts_ = true;
    }
    for (const auto& [column, coefficient] : stage_->rows[i].terms) {
      const double factor = unit_[place_[column]] / units_->row[i];
      solver_.row(i)[place_[column]] = factor * instance_.at(coefficient);
      if (!coefficient.is_constant())
        random_matrix_.push_back({i, place_[column], coefficient.node, factor});
    }
  }
  random_columns_.clear();
  integers_.clear();
  for (auto* base : {&base_lower_, &base_upper_, &base_cost_}) base->assign(shortfall_ + 1, 0);
  for (int p = 0; p < shortfall_; ++p) {
    const Column& column = stage_->columns[column_[p]];
    if (column.integer) integers_.push_back(p);
    if (column.integer || !column.lower.is_constant() || !column.upper.is_constant() ||
        !column.cost.is_constant()) {
      random_columns_.push_back(p);
    }
    base_lower_[p] = column.lower.constant / unit_[p];
    base_upper_[p] = column.upper.constant / unit_[p];
    base_cost_[p] = column.cost.constant * unit_[p] / cost_unit_;
  }
}

void DenseStage::set_bounds() {
  std::copy(base_lower_.begin(), base_lower_.end(), solver_.lower.begin());
  std::copy(base_upper_.begin(), base_upper_.end(), solver_.upper.begin());
  for (const int p : random_columns_) {
    const auto [lower, upper] = instance_.bounds(stage_->columns[column_[p]]);
    solver_.lower[p] = lower / unit_[p];
    solver_.upper[p] = upper / unit_[p];
  }
  for (int i = 0; i < rows(); ++i) {
    const auto [lower, upper] = instance_.bounds(stage_->rows[i]);
    solver_.lower[solver_.row_item(i)] = lower / units_->row[i];
    solver_.upper[solver_.row_item(i)] = upper / units_->row[i];
  }
  bound_terms();
}

void DenseStage::set_costs(bool with_stage_cost) {
  if (!with_stage_cost) {
    std::fill_n(solver_.cost.begin(), shortfall_ + (uses_cuts_ ? 2 : 1), 0);
    return;
  }
  std::copy(base_cost_.begin(), base_cost_.end(), solver_.cost.begin());
  for (const int p : random_columns_) {
    solver_.cost[p] = instance_.at(stage_->columns[column_[p]].cost) * unit_[p] / cost_unit_;
  }
}

void DenseStage::set_cost_to_go() {
  const CostToGo& cost_to_go = problem_->cost_to_go;
  if (cost_to_go.kind == Kind::Cuts) {
    // The typical instance has the states' typical prices.
    const double* slopes = uses_cuts_ ? reference_.data() + 1 : plan_->profile.slope.data();
    for (int k = 0; k < states(); ++k) solver_.cost[k] += slopes[k] * unit_[k] / cost_unit_;
    solver_.cost[excess()] = 1;
    solver_.upper[excess()] = kInfinity;
  }
  for (int k = 0; cost_to_go.is_quadratic() && k < states(); ++k) {
    const double factor = unit_[k] / cost_unit_;
    solver_.weight[k] = cost_to_go.weight[k] * unit_[k] * factor;
    solver_.cost[k] -= cost_to_go.weight[k] * instance_.target[k] * factor;
  }
}

void DenseStage::start(int lane) {
  instance_.gather(*problem_, lane);
  for (const RandomEntry& entry : random_matrix_) {
    solver_.row(entry.row)[entry.place] = entry.factor * instance_.values[entry.node];
  }
  uses_cuts_ = problem_->cost_to_go.kind == Kind::Cuts;
  if (uses_cuts_ &&
      (search_.choose(*plan_, problem_->cost_to_go, lane) || !search_.memory().empty()))
    can_chain_ = false;
  if (!can_chain_) {
    solver_.restore(typical_start_);
    solver_.set_rows(first_cut_);
    terms_ = typical_terms_;
    factored_ = typical_factored_;
    if (uses_cuts_) choose_reference(plan_->profile);
  }
  set_bounds();
  set_costs(problem_->cost_to_go.kind != Kind::Target);
  set_cost_to_go();
  if (random_matrix_.empty()) return;
  factored_.clear();
  if (terms_.empty()) solver_.refactor();
}

Status DenseStage::solve_relaxation() {
  if (!terms_.empty()) return solve_with_terms();
  solver_.begin();
  return solver_.finish();
}

// Its place, or -1. One that leaks into a row through a big M is not whole.
int DenseStage::most_fractional() const {
  int chosen = -1;
  double largest = 0;
  for (const int p : integers_) {
    const double x =
        std::max(solver_.lower[p], std::min(solver_.primal()[p], solver_.upper[p])) * unit_[p];
    const double distance = std::abs(x - std::round(x));
    if (!(distance > largest)) continue;
    double leverage = 1;
    for (int i = 0; distance <= kWhole && i < rows(); ++i)
      leverage = std::max(leverage, std::abs(solver_.row(i)[p]) / unit_[p]);
    if (distance * leverage <= kWhole) continue;
    largest = distance;
    chosen = p;
  }
  return chosen;
}

// Depth first, on the most fractional variable, nearer side first.
void DenseStage::branch(int& nodes_left) {
  const Status status = --nodes_left < 0 ? Status::Failed : solve_relaxation();
  failed_ = failed_ || (status != Status::Optimal && status != Status::Infeasible);
  if (status != Status::Optimal) return;
  const double value = solver_.objective() + cost_of_terms();
  if (value >= best_value_ - 1e-10 * (1 + std::abs(value))) return;

  const int chosen = most_fractional();
  if (chosen < 0) {
    best_value_ = value;
    best_.assign(solver_.primal(), solver_.primal() + shortfall_ + 1);
    return;
  }
  const double x = solver_.primal()[chosen] * unit_[chosen];
  const double lower = solver_.lower[chosen];
  const double upper = solver_.upper[chosen];
  for (const bool up : {std::round(x) > x, std::round(x) < x}) {
    solver_.lower[chosen] = up ? std::ceil(x) / unit_[chosen] : lower;
    solver_.upper[chosen] = up ? upper : std::floor(x) / unit_[chosen];
    if (!failed_ && solver_.lower[chosen] <= solver_.upper[chosen]) branch(nodes_left);
  }
  solver_.lower[chosen] = lower;
  solver_.upper[chosen] = upper;
}

// Leaves the solution in best_.
Status DenseStage::solve_with_integers() {
  if (integers_.empty() || problem_->relax_integers) {
    const Status status = solve_relaxation();
    best_.assign(solver_.primal(), solver_.primal() + shortfall_ + 1);
    return status;
  }
  best_value_ = kInfinity;
  failed_ = false;
  int nodes_left = kMostNodes;
  branch(nodes_left);
  if (failed_) return Status::Failed;
  return best_value_ < kInfinity ? Status::Optimal : Status::Infeasible;
}

// First the least shortfall, then the stage's problem with that much allowed.
Status DenseStage::solve_short_of_feasibility_cuts() {
  set_costs(false);
  std::fill_n(solver_.weight.begin(), states(), 0);
  solver_.cost[shortfall_] = 1;
  solver_.upper[shortfall_] = kInfinity;
  solver_.clear();
  const Status status = solve_with_integers();
  solver_.upper[shortfall_] =
      status == Status::Optimal ? std::max(0.0, best_[shortfall_]) * (1 + 1e-9) : 0;
  set_costs(problem_->cost_to_go.kind != Kind::Target);
  set_cost_to_go();
  solver_.clear();
  return status == Status::Optimal ? solve_with_integers() : status;
}

// After a projection: the states stay, and the other columns are chosen at their true cost.
Status DenseStage::settle_other_columns() {
  const auto weight = problem_->cost_to_go.weight;
  if (std::count_if(weight.begin(), weight.end(), [](double w) { return w > 0; }) == shortfall_)
    return Status::Optimal;
  // The weights stay, and the working set with them: on fixed states they only add a constant.
  set_costs(true);
  // The least cost becomes one, so that a huge penalty does not push it under the tolerances.
  constexpr double kLeastCostShare = 1e-10;
  double least = kInfinity, largest = 0;
  for (int p = 0; p < shortfall_; ++p) {
    if (solver_.cost[p] != 0) least = std::min(least, std::abs(solver_.cost[p]));
    largest = std::max(largest, std::abs(solver_.cost[p]));
  }
  // Branching compares values, in which such a penalty magnifies the rounding of a zero.
  constexpr double kWidestToBranch = 1e6;
  if (!integers_.empty() && largest > kWidestToBranch * least) return Status::Failed;
  const double unit = std::max(least, kLeastCostShare * largest);
  for (int p = 0; p < shortfall_; ++p) solver_.cost[p] /= unit;
  for (int k = 0; k < states(); ++k) {
    if (weight[k] == 0) continue;
    solver_.lower[k] = solver_.upper[k] = std::clamp(best_[k], solver_.lower[k], solver_.upper[k]);
    solver_.cost[k] = -solver_.weight[k] * solver_.lower[k];
  }
  return solve_with_integers();
}

void DenseStage::write_x(int lane, Lanes& x) const {
  for (int p = 0; p < shortfall_; ++p) {
    const Column& column = stage_->columns[column_[p]];
    double value = std::max(instance_.at(column.lower),
                            std::min(best_[p] * unit_[p], instance_.at(column.upper)));
    if (column.integer && !problem_->relax_integers) value = std::round(value);
    x[column_[p]][lane] = value + 0.0;
  }
  if (!terms_.empty()) settle_terms(*plan_, *problem_, LaneSet().set(lane), x);
}

// Without the stage's constant terms.
double DenseStage::optimal_value(int lane, const Lanes& x) {
  const CostToGo& cost_to_go = problem_->cost_to_go;
  double value = 0;
  for (int j = 0; j < shortfall_; ++j) value += instance_.at(stage_->columns[j].cost) * x[j][lane];
  for (int k = 0; cost_to_go.kind == Kind::Priced && k < states(); ++k)
    value += 0.5 * cost_to_go.weight[k] * std::pow(x[column_[k]][lane] - instance_.target[k], 2);
  return value;
}

void DenseStage::write_derivatives(int lane, const Lanes& x, StageDerivatives& derivatives) {
  const int incoming = count_of(instance_.incoming);
  derivatives.value[0][lane] = instance_.at(stage_->constant_cost) +
                               instance_.sum(stage_->state_costs) + optimal_value(lane, x);

  for (int i = 0; i < incoming; ++i) derivatives.slope[i][lane] = 0;
  for (const Term& term : stage_->state_costs)
    derivatives.slope[term.index][lane] = instance_.at(term.coefficient);
  if (keeps_integers(*stage_, *problem_) && !problem_->cost_to_go.is_quadratic()) {
    derivatives.value[0][lane] = instance_.at(stage_->constant_cost) +
                                 instance_.sum(stage_->state_costs) + best_value_ * cost_unit_ +
                                 (uses_cuts_ ? intercept_of(reference_) : 0);
    for (Lanes* none : {&derivatives.slope, &derivatives.row_duals}) {
      for (int i = 0; i < none->rows(); ++i) (*none)[i][lane] = 0;
    }
    return;
  }
  const int sensitive = problem_->want_sensitivities ? states() : 0;
  for (int j = 0; j < sensitive; ++j) {
    for (int k = 0; k < states(); ++k) {
      derivatives.by_target[j * states() + k][lane] =
          solver_.sensitivity(j, k) * solver_.weight[k] * unit_[j] / unit_[k];
    }
    for (int i = 0; i < incoming; ++i) derivatives.by_incoming[j * incoming + i][lane] = 0;
  }
  for (int r = 0; r < rows(); ++r) {
    const int item = solver_.row_item(r);
    derivatives.row_duals[r][lane] = solver_.dual()[item] * cost_unit_ / units_->row[r];
    if (solver_.is_inactive(item)) continue;
    for (const auto& [i, coefficient] : stage_->rows[r].state_terms) {
      const double bound_rate = -instance_.at(coefficient) / units_->row[r];
      derivatives.slope[i][lane] += solver_.dual()[item] * cost_unit_ * bound_rate;
      for (int j = 0; j < sensitive; ++j) {
        derivatives.by_incoming[j * incoming + i][lane] +=
            solver_.sensitivity(j, item) * unit_[j] * bound_rate;
      }
    }
  }
}

Status DenseStage::solve_path(int lane, Proposal& proposal) {
  const bool is_projection = problem_->cost_to_go.kind == Kind::Target;
  start(lane);
  for (const int p : random_columns_) {
    if (solver_.lower[p] > solver_.upper[p])
      return solver_.lower[p] - solver_.upper[p] > 1e-6 ? Status::Infeasible : Status::Failed;
  }
  Status status = solve_with_integers();
  if (status == Status::Infeasible && is_projection && !terms_.empty() && floor_share_ > 1e-4) {
    const double share = std::exchange(floor_share_, floor_share_ / 300);
    can_chain_ = false;
    status = solve_path(lane, proposal);
    floor_share_ = share;
    return status;
  }
  // Without a cost-to-go the decision can be the true optimum, which the next back end finds.
  if (status == Status::Optimal && problem_->cost_to_go.kind == Kind::None &&
      !problem_->want_slopes && is_below_models())
    status = Status::Failed;
  if (status == Status::Infeasible && has_feasibility_cuts_)
    status = solve_short_of_feasibility_cuts();
  if (status == Status::Optimal && is_projection) {
    if (!terms_.empty()) projected_ = best_;
    const Status settled = settle_other_columns();
    // States on a curved edge may leave no room at all, which rounding turns into infeasibility.
    if (settled != Status::Optimal && !terms_.empty() &&
        (settled == Status::Infeasible || integers_.empty())) {
      best_ = projected_;
    } else if (settled != Status::Optimal) {
      status = Status::Failed;
    }
  }
  const bool was_chained = can_chain_;
  can_chain_ = problem_->chain && status == Status::Optimal && !is_projection;
  if (status == Status::Failed && uses_cuts_ && !was_chained &&
      !std::exchange(is_second_try_, true)) {
    status = solve_path(lane, proposal);
    is_second_try_ = false;
    return status;
  }
  if (status != Status::Optimal)
    return was_chained && status != Status::Infeasible ? solve_path(lane, proposal) : status;
  write_x(lane, proposal.x);
  if (problem_->want_slopes) write_derivatives(lane, proposal.x, proposal.derivatives);
  if (problem_->want_slopes && uses_cuts_) write_mean_cut(lane, proposal.mean_cut);
  return status;
}

}  // namespace hedgerow::core
