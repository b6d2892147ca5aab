#include "solvers/stage/simplex/simplex_stage.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/stage/memo.hpp"
#include "solvers/stage/simplex/simplex_tuning.hpp"

namespace hedgerow::core {
namespace {

// Beyond so many active rows, the dense inverse is slower than HiGHS's sparse factors.
constexpr std::size_t kMostActiveRows = 700;
// Inactive rows that keep their positions from one solve to the next. Each slows every pivot.
constexpr int kIdleRows = 4;
// What refinement leaves of a zero.
constexpr double kDust = 1e-22;

}  // namespace

bool SimplexStage::suits(const Stage& stage) {
  return stage.convex.empty() && std::min(stage.rows.size() + stage.states.size() / 2,
                                          stage.columns.size()) <= kMostActiveRows;
}

void SimplexStage::load_typical(const StagePlan& plan) {
  plan_ = &plan;
  scaled_ = plan.memo->get<ScaledStage>(kScaledStage, 0, [&] { return ScaledStage(plan); });
  const ScaledStage& scaled = *scaled_;
  if (!scaled.random_entries.empty()) random_matrix_ = scaled.matrix;
  simplex_.load(scaled.random_entries.empty() ? scaled.matrix : random_matrix_);
  simplex_.cost = scaled.cost;
  simplex_.lower = scaled.lower;
  simplex_.upper = scaled.upper;
  simplex_.tolerance = scaled.tolerance;
  simplex_.dual_tolerance =
      std::max(simplex::kOptimal * scaled.least_cost, simplex::kRounding / 10);
  uses_cuts_ = can_chain_ = false;
  work_ += 300 + std::ssize(scaled.lower) / 2;
}

// The start is found in a workspace of its own, so that this one's work does not show who was
// first.
void SimplexStage::load(const StagePlan& plan, const StageProblem& problem) {
  problem_ = &problem;
  load_typical(plan);
  has_cuts_ = problem.cost_to_go.kind == CostToGo::Kind::Cuts;
  if (has_cuts_) load_cuts(*problem.cost_to_go.cuts);
  branches_ = !problem.relax_integers && !scaled_->integers.empty();
  start_ = plan.memo->get<DualSimplex::Start>(kSimplexStart, 0, [&] {
    SimplexStage other;
    other.load_typical(plan);
    return other.find_start();
  });
}

// At the states' typical prices. Whatever becomes of the solve, its basis is a start.
DualSimplex::Start SimplexStage::find_start() {
  const ScaledStage& scaled = *scaled_;
  for (int k = 0; k < count_of(plan_->profile.slope); ++k) {
    simplex_.cost[k] +=
        plan_->profile.slope[k] * plan_->units.column[plan_->stage->states[k]] / scaled.cost_unit;
  }
  simplex_.clear();
  simplex_.reprice();
  const Status status = solve_relaxation();
  if (status == Status::Failed || !std::isfinite(simplex_.objective())) simplex_.clear();
  simplex_.drop_idle_rows(kIdleRows);
  return simplex_.save();
}

void SimplexStage::set_cost_to_go(bool is_used) {
  const int column = scaled_->cost_to_go();
  uses_cuts_ = is_used;
  simplex_.cost[column] = is_used ? 1 : 0;
  simplex_.lower[column] = is_used ? -kInfinity : 0;
  simplex_.upper[column] = is_used ? kInfinity : 0;
}

// Returns false if a lower bound exceeds its upper, or is no number.
bool SimplexStage::set_instance(int lane) {
  const Stage& stage = *plan_->stage;
  const ScaledStage& scaled = *scaled_;
  bool is_sound = true;
  const auto set = [&](int variable, double low, double high, double unit) {
    const bool sound = low <= high && low < kInfinity && high > -kInfinity;
    if (sound) simplex_.set_bounds(variable, low / unit, high / unit);
    is_sound = is_sound && sound;
  };
  for (const int j : scaled.random_bounds) {
    const Column& column = stage.columns[j];
    double low = at(column.lower, lane), high = at(column.upper, lane);
    if (column.integer) {
      low = std::ceil(low - kWholeTolerance);
      high = std::floor(high + kWholeTolerance);
    }
    set(scaled.place[j], low, high, plan_->units.column[j]);
  }
  for (const int i : scaled.random_rows) {
    const Row& row = stage.rows[i];
    double shift = 0;
    for (const auto& [state, coefficient] : row.state_terms)
      shift += at(coefficient, lane) * problem_->incoming[state][lane];
    // A feasibility cut may be unknown on a replayed path.
    const double high = at(row.upper, lane) - shift;
    set(simplex_.row_variable(i), at(row.lower, lane) - shift, std::isnan(high) ? kInfinity : high,
        plan_->units.row[i]);
  }
  for (const int j : scaled.random_costs) {
    simplex_.cost[scaled.place[j]] =
        at(stage.columns[j].cost, lane) * plan_->units.column[j] / scaled.cost_unit;
  }
  for (const auto& [by_row, by_column, node, factor] : scaled.random_entries) {
    random_matrix_.rows.value[by_row] = random_matrix_.columns.value[by_column] =
        factor * problem_->values[node][lane];
  }
  work_ += 60 + 10 * std::ssize(scaled.random_bounds) + 14 * std::ssize(scaled.random_rows) +
           3 * std::ssize(scaled.random_costs);
  return is_sound;
}

// Takes the path's cuts, and a basis unless the last one serves.
void SimplexStage::start(int lane) {
  if (has_cuts_ && search_.choose(*plan_, problem_->cost_to_go, lane)) can_chain_ = false;
  if (!can_chain_) {
    set_cost_to_go(false);
    simplex_.restore(*start_);
    return;
  }
  simplex_.drop_idle_rows(kIdleRows);
  if (uses_cuts_ && !search_.memory().empty()) shift_cuts();
}

Status SimplexStage::iterate() {
  for (;;) {
    if (const Status status = simplex_.iterate(); status != Status::Optimal) return status;
    if (!add_violated_cuts()) return Status::Optimal;
  }
}

Status SimplexStage::finish() {
  for (;;) {
    const std::int64_t pivots = simplex_.pivots();
    const bool was_far = simplex_.has_artificial();
    if (const Status status = simplex_.finish(); status != Status::Optimal) return status;
    if ((simplex_.pivots() == pivots && !was_far) || !add_violated_cuts()) return Status::Optimal;
    if (const Status status = iterate(); status != Status::Optimal) return status;
  }
}

Status SimplexStage::solve_relaxation() {
  simplex_.begin();
  const Status status = iterate();
  return status == Status::Optimal ? finish() : status;
}

// First the least shortfall, then the stage's problem with that much allowed.
Status SimplexStage::solve_short_of_feasibility_cuts() {
  const int shortfall = scaled_->shortfall();
  set_cost_to_go(false);
  Aligned<double> cost(simplex_.cost.size());
  cost[shortfall] = 1;
  std::swap(cost, simplex_.cost);
  simplex_.upper[shortfall] = kInfinity;
  simplex_.clear();
  simplex_.reprice();
  Status status = solve_with_integers();
  std::swap(cost, simplex_.cost);
  if (status == Status::Optimal) {
    const double least = (branches_ ? best_.data() : simplex_.values())[shortfall];
    simplex_.set_bounds(shortfall, 0, std::max(0.0, least) * (1 + 1e-9));
    if (has_cuts_) add_first_cut(plan_->profile.outgoing.data());
    simplex_.reprice();
    status = solve_with_integers();
  }
  simplex_.upper[shortfall] = 0;
  return status;
}

void SimplexStage::write_x(int lane, Lanes& x) {
  const double* values = branches_ ? best_.data() : simplex_.values();
  const double* lower = simplex_.lower.data();
  const double* upper = simplex_.upper.data();
  const std::vector<int>& place = scaled_->place;
  for (int j = 0; j < count_of(place); ++j) {
    const int ours = place[j];
    const double value = std::abs(values[ours]) < kDust ? 0 : values[ours];
    x[j][lane] = std::max(lower[ours], std::min(value, upper[ours])) * plan_->units.column[j] + 0.0;
  }
  for (int k = 0; branches_ && k < count_of(scaled_->integers); ++k) {
    double& value = x[scaled_->integers[k]][lane];
    value = std::round(value) + 0.0;
  }
  work_ += 3 * std::ssize(place) / 2;
}

void SimplexStage::write_duals(int lane, Proposal& proposal) {
  const Stage& stage = *plan_->stage;
  StageDerivatives& out = proposal.derivatives;
  for (int i = 0; i < count_of(stage.rows); ++i) {
    out.row_duals[i][lane] =
        branches_ ? 0 : simplex_.row_dual(i) * scaled_->cost_unit / plan_->units.row[i];
  }
  work_ += 3 * std::ssize(stage.rows);
  if (!branches_) {
    if (has_cuts_) write_mean_cut(lane, proposal.mean_cut);
    return;
  }
  double value = least_bound_ * scaled_->cost_unit + at(stage.constant_cost, lane);
  for (const auto& [i, cost] : stage.state_costs)
    value += at(cost, lane) * problem_->incoming[i][lane];
  out.value[0][lane] = value;
  for (int i = 0; i < out.slope.rows(); ++i) out.slope[i][lane] = 0;
}

Status SimplexStage::solve_path(int lane, Proposal& proposal) {
  const ScaledStage& scaled = *scaled_;
  if (branches_ && count_of(scaled.integers) > kMostIntegers) return Status::Failed;
  start(lane);
  const bool was_chained = std::exchange(can_chain_, false);
  if (!set_instance(lane)) return Status::Failed;
  if (!scaled.random_entries.empty()) simplex_.refactor();
  const bool has_duals =
      was_chained && scaled.random_costs.empty() && scaled.random_entries.empty();
  if (has_cuts_ && !uses_cuts_) {
    // The cut that is highest where the states change as they typically do.
    const StageProfile& profile = plan_->profile;
    point_ = profile.outgoing;
    for (int k = 0; point_.size() == profile.incoming.size() && k < count_of(point_); ++k)
      point_[k] += problem_->incoming[k][lane] - profile.incoming[k];
    add_first_cut(point_.data());
  }
  if (!has_duals) simplex_.reprice();

  Status status = solve_with_integers();
  if (was_chained && status != Status::Optimal && status != Status::Infeasible)
    return solve_path(lane, proposal);
  can_chain_ = problem_->chain && status == Status::Optimal;
  if (status == Status::Infeasible && scaled.has_feasibility_cuts)
    status = solve_short_of_feasibility_cuts();
  if (status != Status::Optimal) return status;
  write_x(lane, proposal.x);
  if (problem_->want_slopes) write_duals(lane, proposal);
  return status;
}

}  // namespace hedgerow::core
