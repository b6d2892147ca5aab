#include "solvers/stage/highs_stage.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/lp/slacks.hpp"
#include "solvers/stage/memo.hpp"
#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {
namespace {

using Kind = CostToGo::Kind;

// The pieces of a quadratic end at the state's unit times 2^kFinest, ..., 2^kCoarsest.
constexpr int kFinest = -9;
constexpr int kCoarsest = 5;
// Cuts that become rows at once. A further round costs a linear program a few pivots, but an
// integer program its whole search.
constexpr int kCutsPerRound = 8, kCutsPerIntegerRound = 100;
// A chain starts afresh once it has gathered so many cuts for each state.
constexpr int kMostCutsPerState = 20;
// Of the cost-to-go's terms: a cut that lies no more above it is met.
constexpr double kCutTolerance = 1e-10;
// A decision needs no more than this gap, and the value is the proven bound in any case.
constexpr double kIntegerGap = 1e-4;
constexpr int kMostNodes = 2000;

}  // namespace

void HighsStage::load(const StagePlan& plan, const StageProblem& problem) {
  plan_ = &plan;
  stage_ = plan.stage;
  problem_ = &problem;
  has_integers_ = keeps_integers(*stage_, problem);
  has_random_matrix_ = std::ranges::any_of(stage_->rows, [](const Row& row) {
    return std::ranges::any_of(row.terms, [](auto& t) { return !t.coefficient.is_constant(); });
  });
  if (!solver_) solver_.emplace().set_integer_limits(kIntegerGap, kMostNodes);
  cuts_.forget();
  point_.resize(stage_->states.size());
  build_program(problem.cost_to_go.kind);
  start_.reset();
  is_loaded_ = is_warm_ = false;
  if (has_integers_ || !stage_->convex.empty()) return;  // those start from no basis
  instance_.make_typical(plan.profile, problem.cost_to_go);
  set_instance();
  if (problem.cost_to_go.is_quadratic()) {
    // Its weights may change from call to call.
    start_ = std::make_shared<const Basis>(typical_basis());
    return;
  }
  const std::int64_t before = work_;  // so that it does not show who was first
  const bool has_cuts = problem.cost_to_go.kind == Kind::Cuts;
  start_ = plan.memo->get<Basis>(has_cuts ? kHighsStartWithCuts : kHighsStart, 0,
                                 [&] { return typical_basis(); });
  work_ = before;
}

// In place of the cuts it has one row, at the states' typical prices. A path's first cut takes that
// row's place in the basis.
Basis HighsStage::typical_basis() {
  LinearProgram typical = program_;
  if (problem_->cost_to_go.kind == Kind::Cuts) {
    typical.add_entry(count_of(stage_->columns), 1);
    for (int k = 0; k < count_of(stage_->states); ++k) {
      if (const double slope = plan_->profile.slope[k]; slope != 0)
        typical.add_entry(stage_->states[k], -slope);
    }
    typical.end_row(0, kInfinity);
  }
  solver_->load(typical);
  work_ += std::llround(solver_->solve().work * 1e9);
  return solver_->basis();
}

// Its shape. The stage's numbers come with an instance.
void HighsStage::build_program(Kind kind) {
  program_ = {};
  cut_of_row_.clear();
  for (const Column& column : stage_->columns)
    program_.add_column(0, 0, 0, column.integer && has_integers_);
  for (const Row& row : stage_->rows) {
    for (const Term& term : row.terms) program_.add_entry(term.index, term.coefficient.constant);
    program_.end_row(0, 0);
  }
  program_.convex = stage_->convex;
  if (kind == Kind::Cuts) program_.add_column(1, -kInfinity, kInfinity);
  if (problem_->cost_to_go.is_quadratic()) add_quadratic();
}

void HighsStage::add_quadratic() {
  const int states = count_of(stage_->states);
  for (int k = 0; k < states; ++k) {
    program_.add_entry(stage_->states[k], 1);
    for (const double side : {-1.0, 1.0}) {
      double from = 0;
      for (int power = kFinest; power <= kCoarsest; power += states > 16 ? 2 : 1) {
        const double to = std::ldexp(plan_->units.column[stage_->states[k]], power);
        // The last piece has no end, and is steep enough to keep the problem bounded.
        const bool last = power == kCoarsest;
        const double slope = problem_->cost_to_go.weight[k] * (last ? 64 * to : (from + to) / 2);
        program_.add_entry(program_.add_column(slope, 0, last ? kInfinity : to - from), side);
        from = to;
      }
    }
    program_.end_row(0, 0);
  }
}

void HighsStage::set_instance() {
  const CostToGo& cost_to_go = problem_->cost_to_go;
  const int columns = count_of(stage_->columns), rows = count_of(stage_->rows);
  for (int j = 0; j < columns; ++j) {
    const Column& column = stage_->columns[j];
    const auto [lower, upper] = instance_.bounds(column);
    program_.cost[j] = cost_to_go.kind == Kind::Target ? 0 : instance_.at(column.cost);
    program_.lower[j] = lower;
    program_.upper[j] = upper;
  }
  // A projection must leave a logarithm something.
  for (int k = 0; cost_to_go.kind == Kind::Target && k < count_of(stage_->convex); ++k) {
    const auto [curve, j, value] = stage_->convex[k];
    const double least = std::min(1e-3 * least_argument(curve, plan_->terms[k]), program_.upper[j]);
    if (curve == Curve::Log) program_.lower[j] = std::max(program_.lower[j], least);
  }
  for (int i = 0; i < rows; ++i) {
    const Row& row = stage_->rows[i];
    const auto [lower, upper] = instance_.bounds(row);
    program_.row_lower[i] = lower;
    program_.row_upper[i] = drops_reserves(*problem_) && is_log_reserve(row) ? kInfinity : upper;
    for (int k = 0; has_random_matrix_ && k < count_of(row.terms); ++k)
      program_.value[program_.start[i] + k] = instance_.at(row.terms[k].coefficient);
  }
  for (int k = 0; cost_to_go.is_quadratic() && k < count_of(stage_->states); ++k)
    program_.row_lower[rows + k] = program_.row_upper[rows + k] = instance_.target[k];
  for (int k = 0; k < count_of(cut_of_row_); ++k)
    program_.row_lower[rows + k] = cuts_.intercept(cut_of_row_[k]);
}

void HighsStage::append_cut(int cut) {
  const int first = count_of(program_.index);
  program_.add_entry(count_of(stage_->columns), 1);
  for (int k = 0; k < count_of(stage_->states); ++k) {
    if (cuts_.at(cut, k + 1) != 0) program_.add_entry(stage_->states[k], -cuts_.at(cut, k + 1));
  }
  program_.end_row(cuts_.intercept(cut), kInfinity);
  cut_of_row_.push_back(cut);
  if (!is_loaded_) return;
  solver_->add_row(std::span(program_.index).subspan(first),
                   std::span(program_.value).subspan(first), program_.row_lower.back(), kInfinity);
}

void HighsStage::drop_cuts() {
  const int rows = count_of(stage_->rows);
  program_.row_lower.resize(rows);
  program_.row_upper.resize(rows);
  program_.start.resize(rows + 1);
  program_.index.resize(program_.start.back());
  program_.value.resize(program_.start.back());
  cut_of_row_.clear();
  is_loaded_ = is_warm_ = false;
}

// The highest of those that are no rows yet. Returns whether there were any.
bool HighsStage::add_cuts_above(const double* states, double level, int most) {
  const Cuts& cuts = *problem_->cost_to_go.cuts;
  std::vector<char> is_row(cuts.count());
  for (const int cut : cut_of_row_) is_row[cut] = 1;
  std::vector<std::pair<double, int>> above;  // minus the height, and the cut
  for (int cut = 0; cut < cuts.count(); ++cut) {
    double height = cuts_.intercept(cut), size = std::abs(height);
    for (int k = 0; k < cuts.states(); ++k) {
      height += cuts_.at(cut, k + 1) * states[k];
      size += std::abs(cuts_.at(cut, k + 1) * states[k]);
    }
    if (is_row[cut] == 0 && height - kCutTolerance * std::min(size, std::abs(level)) > level)
      above.emplace_back(-height, cut);
  }
  work_ += cuts.row_size();
  const int added = std::min(most, count_of(above));
  std::ranges::partial_sort(above, above.begin() + added);
  for (int k = 0; k < added; ++k) append_cut(above[k].second);
  return added > 0;
}

const LinearSolution& HighsStage::run() {
  if (is_loaded_ && !has_integers_) {
    solver_->set_costs(program_.cost);
    solver_->set_bounds(program_.lower, program_.upper);
    solver_->set_row_bounds(program_.row_lower, program_.row_upper);
  } else {
    solver_->load(program_);
    is_loaded_ = true;
  }
  if (!std::exchange(is_warm_, true) && start_) solver_->restart_from(*start_);
  const LinearSolution& solution = solver_->solve();
  work_ += std::llround(solution.work * 1e9);
  return solution;
}

const LinearSolution& HighsStage::run_with_cuts() {
  if (problem_->cost_to_go.kind != Kind::Cuts) return run();
  const int at_once =
      has_integers_ || !stage_->convex.empty() ? kCutsPerIntegerRound : kCutsPerRound;
  const double* typical = plan_->profile.outgoing.data();
  if (cut_of_row_.empty()) add_cuts_above(typical, -kInfinity, at_once);
  for (;;) {
    const LinearSolution& solution = run();
    if (solution.status == Status::Infeasible) return solution;
    if (solution.status != Status::Optimal) {
      // Some cut may close the way that seems open.
      if (!add_cuts_above(typical, -kInfinity, problem_->cost_to_go.cuts->count())) return solution;
      continue;
    }
    for (int k = 0; k < count_of(point_); ++k) point_[k] = solution.x[stage_->states[k]];
    if (!add_cuts_above(point_.data(), solution.x[stage_->columns.size()], at_once))
      return solution;
  }
}

// Widens the feasibility cuts by the least that makes the program feasible.
bool HighsStage::loosen_feasibility_cuts() {
  const auto& rows = stage_->rows;
  if (std::ranges::none_of(rows, &Row::feasibility_cut)) return false;
  std::vector<double> prices(program_.rows());
  for (int i = 0; i < count_of(rows); ++i)
    prices[i] = rows[i].feasibility_cut ? 1 / plan_->units.row[i] : 0;
  LinearSolver other;
  other.set_integer_limits(kIntegerGap, kMostNodes);
  other.load(with_slacks(program_, prices));
  const LinearSolution& least = other.solve();
  work_ += std::llround(least.work * 1e9);
  if (least.status != Status::Optimal) return false;
  for (int i = 0, slack = program_.columns(); i < count_of(rows); ++i) {
    if (!rows[i].feasibility_cut) continue;
    program_.row_lower[i] -= least.x[slack++] * (1 + 1e-9);
    program_.row_upper[i] += least.x[slack++] * (1 + 1e-9);
  }
  is_warm_ = false;
  return true;
}

void HighsStage::write_x(const LinearSolution& solution, int lane, Lanes& x) const {
  for (int j = 0; j < count_of(stage_->columns); ++j) {
    const double value = std::max(program_.lower[j], std::min(solution.x[j], program_.upper[j]));
    x[j][lane] = (program_.integer[j] != 0 ? std::round(value) : value) + 0.0;
  }
}

// After a projection: the states stay, and the other columns are chosen at their true cost. Should
// rounding spoil that, the projection itself is still feasible.
void HighsStage::settle_other_columns(int lane, Lanes& x) {
  std::vector<double> cost(program_.columns());
  for (int j = 0; j < count_of(stage_->columns); ++j)
    cost[j] = instance_.at(stage_->columns[j].cost);
  std::swap(cost, program_.cost);
  for (int k = 0; k < count_of(stage_->states); ++k) {
    const int j = stage_->states[k];
    if (problem_->cost_to_go.weight[k] > 0) program_.lower[j] = program_.upper[j] = x[j][lane];
  }
  if (const LinearSolution& settled = run(); settled.status == Status::Optimal)
    write_x(settled, lane, x);
  std::swap(cost, program_.cost);
}

void HighsStage::write_derivatives(int lane, const LinearSolution& solution,
                                   Proposal& proposal) const {
  StageDerivatives& out = proposal.derivatives;
  const int rows = count_of(stage_->rows);
  const auto dual = [&](int i) { return solution.row_duals.empty() ? 0 : solution.row_duals[i]; };
  for (int i = 0; i < rows; ++i) out.row_duals[i][lane] = dual(i);
  for (int j = 0; j < proposal.mean_cut.rows(); ++j) {
    double sum = 0, total = 0;
    for (int k = 0; k < count_of(cut_of_row_); ++k) {
      const double weight = std::max(0.0, dual(rows + k));
      sum += weight * cuts_.at(cut_of_row_[k], j);
      total += weight;
    }
    proposal.mean_cut[j][lane] = total > 0 ? sum / total : cuts_.at(0, j);
  }
  if (has_dual_plane(*stage_, *problem_)) return;

  out.value[0][lane] = (problem_->cost_to_go.is_quadratic() ? solution.value : solution.bound) +
                       instance_.at(stage_->constant_cost) + instance_.sum(stage_->state_costs);
  for (Lanes* table : {&out.slope, &out.by_target, &out.by_incoming}) {
    for (int row = 0; row < table->rows(); ++row) (*table)[row][lane] = 0;
  }
  for (const Term& term : stage_->state_costs)
    out.slope[term.index][lane] += instance_.at(term.coefficient);
  for (int i = 0; i < rows; ++i) {
    for (const Term& term : stage_->rows[i].state_terms)
      out.slope[term.index][lane] -= dual(i) * instance_.at(term.coefficient);
  }
}

Status HighsStage::solve_path(int lane, Proposal& proposal) {
  const CostToGo& cost_to_go = problem_->cost_to_go;
  is_warm_ = is_warm_ && problem_->chain && !has_random_matrix_;
  if (has_random_matrix_) is_loaded_ = false;
  if (cost_to_go.kind == Kind::Cuts) {
    const bool are_new = cuts_.interpolate(cost_to_go, lane);
    if (are_new || !is_warm_ || count_of(cut_of_row_) > kMostCutsPerState * (1 + count_of(point_)))
      drop_cuts();
  } else if (!is_loaded_ && !has_random_matrix_ && !has_integers_) {
    // The solver's scales come from what it loads, which must be no path's. The program still holds
    // the typical instance.
    solver_->load(program_);
    is_loaded_ = true;
  }
  instance_.gather(*problem_, lane);
  set_instance();
  const LinearSolution* solution = &run_with_cuts();
  if (solution->status == Status::Infeasible && loosen_feasibility_cuts())
    solution = &run_with_cuts();
  if (solution->status != Status::Optimal) {
    is_warm_ = false;
    return solution->status;
  }
  write_x(*solution, lane, proposal.x);
  if (problem_->want_slopes) write_derivatives(lane, *solution, proposal);
  if (cost_to_go.kind == Kind::Target) settle_other_columns(lane, proposal.x);
  return Status::Optimal;
}

}  // namespace hedgerow::core
