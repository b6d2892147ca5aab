#include "solvers/lp/linear_program.hpp"

#include <algorithm>

#include "solvers/lp/continuous_solver.hpp"
#include "solvers/lp/convex/convex_solver.hpp"
#include "solvers/lp/integer_solver.hpp"

namespace hedgerow::core {

// A program with integers or convex terms is solved afresh each time, and `continuous` only holds
// its data.
struct LinearSolver::State {
  ContinuousSolver continuous;
  std::vector<char> integer;  // empty if no column is
  IntegerLimits limits;
  double convex_gap = 1e-7;
  LinearSolution solution;

  bool is_plain() const { return integer.empty() && continuous.program().convex.empty(); }
};

LinearSolver::LinearSolver() : state_(std::make_unique<State>()) {}
LinearSolver::LinearSolver(LinearSolver&&) noexcept = default;
LinearSolver& LinearSolver::operator=(LinearSolver&&) noexcept = default;
LinearSolver::~LinearSolver() = default;

void LinearSolver::load(const LinearProgram& program) {
  state_->continuous.load(program);
  const bool any = std::ranges::any_of(program.integer, [](char flag) { return flag != 0; });
  state_->integer = any ? program.integer : std::vector<char>();
}

void LinearSolver::set_costs(std::span<const double> cost) { state_->continuous.set_costs(cost); }

void LinearSolver::set_bounds(std::span<const double> lower, std::span<const double> upper) {
  state_->continuous.set_bounds(lower, upper);
}

void LinearSolver::set_row_bounds(std::span<const double> lower, std::span<const double> upper) {
  state_->continuous.set_row_bounds(lower, upper);
}

void LinearSolver::add_row(std::span<const int> index, std::span<const double> value, double lower,
                           double upper) {
  state_->continuous.add_row(index, value, lower, upper);
}

Basis LinearSolver::basis() const { return state_->continuous.basis(); }

void LinearSolver::restart_from(const Basis& basis) {
  if (state_->is_plain()) state_->continuous.restart_from(basis);
}

void LinearSolver::set_integer_limits(double gap, int nodes) { state_->limits = {gap, nodes}; }

void LinearSolver::set_convex_gap(double gap) { state_->convex_gap = gap; }

const LinearSolution& LinearSolver::solve() {
  State& s = *state_;
  if (s.is_plain()) return s.solution = s.continuous.solve();
  LinearProgram program = s.continuous.program();
  if (!s.integer.empty()) program.integer = s.integer;
  if (!program.convex.empty())
    return s.solution = solve_convex_program(std::move(program), s.limits, s.convex_gap);
  return s.solution = solve_integer_program(std::move(program), s.limits);
}

}  // namespace hedgerow::core
