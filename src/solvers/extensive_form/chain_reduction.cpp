#include "solvers/extensive_form/chain_reduction.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/lp/certificate.hpp"

namespace hedgerow::core {
namespace {

constexpr double kLargestMultiple = 100;  // beyond it, a merged row would be badly scaled
// A substituted penalty spreads to costs that cancel. So many times the objective, they cost
// digits.
constexpr double kLargestCancellation = 1e4;

// A column's first two entries, and how many it has.
struct Link {
  int entries = 0;
  int row[2] = {};
  double value[2] = {};
};

std::vector<Link> links_of(const LinearProgram& lp) {
  std::vector<Link> links(lp.columns());
  for (int i = 0; i < lp.rows(); ++i) {
    for (int k = lp.start[i]; k < lp.start[i + 1]; ++k) {
      Link& link = links[lp.index[k]];
      if (link.entries < 2) {
        link.row[link.entries] = i;
        link.value[link.entries] = lp.value[k];
      }
      ++link.entries;
    }
  }
  return links;
}

bool implies_bounds(const LinearProgram& lp, int row, int column, double coefficient) {
  if (lp.row_lower[row] != lp.row_upper[row] || coefficient == 0) return false;
  double low = lp.row_lower[row] / coefficient, high = low;
  for (int k = lp.start[row]; k < lp.start[row + 1]; ++k) {
    const int j = lp.index[k];
    const double slope = -lp.value[k] / coefficient;
    if (j == column || slope == 0) continue;
    low += slope * (slope > 0 ? lp.lower[j] : lp.upper[j]);
    high += slope * (slope > 0 ? lp.upper[j] : lp.lower[j]);
  }
  return low >= lp.lower[column] && high <= lp.upper[column];
}

}  // namespace

void ChainSolver::load(const LinearProgram& program, int first_kept) {
  program_ = &program;
  std::vector<double> cost = program.cost;
  // HiGHS presolves an integer program itself, and a sparse factorisation does not mind chains.
  const bool is_kept = std::ranges::count(program.integer, 1) > 0 || !program.convex.empty();
  find_substitutions(is_kept ? 0 : first_kept, cost);
  LinearProgram reduced = shortened(cost);
  reduced.convex = program.convex;
  solver_.load(reduced);
  reduced_cost_ = std::move(reduced.cost);
}

// Only a row that is still as it was given may be used up, so no row is merged twice.
void ChainSolver::find_substitutions(int first_kept, std::vector<double>& cost) {
  const LinearProgram& lp = *program_;
  const std::vector<Link> links = links_of(lp);
  std::vector<int> used_by(lp.rows(), -1);
  std::vector<char> changed(lp.rows(), 0);
  substitutions_.clear();
  for (int j = 0; j < first_kept; ++j) {
    const Link& link = links[j];
    if (link.entries != 2 || lp.integer[j] || changed[link.row[1]]) continue;
    Substitution next{j,
                      link.row[1],
                      link.row[0],
                      link.value[1],
                      -link.value[0] / link.value[1],
                      cost[j] / link.value[1]};
    if (const int earlier = used_by[next.into]; earlier >= 0) {
      next.into = substitutions_[earlier].into;
      next.in_row *= substitutions_[earlier].in_row;
    }
    const double size = std::abs(next.in_row);
    if (!(size <= kLargestMultiple && size * kLargestMultiple >= 1)) continue;
    if (!implies_bounds(lp, next.row, j, next.coefficient)) continue;
    for (int k = lp.start[next.row]; k < lp.start[next.row + 1]; ++k) {
      cost[lp.index[k]] -= next.in_cost * lp.value[k];
    }
    changed[next.row] = changed[next.into] = 1;
    used_by[next.row] = count_of(substitutions_);
    substitutions_.push_back(next);
  }
}

LinearProgram ChainSolver::shortened(const std::vector<double>& cost) {
  const LinearProgram& lp = *program_;
  LinearProgram result;
  result.offset = lp.offset;
  column_place_.assign(lp.columns(), 0);
  row_place_.assign(lp.rows(), 0);
  for (const Substitution& step : substitutions_) {
    column_place_[step.column] = row_place_[step.row] = -1;
    result.offset += step.in_cost * lp.row_lower[step.row];
  }
  for (int j = 0; j < lp.columns(); ++j) {
    if (column_place_[j] < 0) continue;
    column_place_[j] = result.add_column(cost[j], lp.lower[j], lp.upper[j], lp.integer[j] != 0);
  }
  std::vector<Substitution> by_target = substitutions_;
  std::ranges::stable_sort(by_target, {}, &Substitution::into);
  auto step = by_target.begin();
  LinearSum sum;
  const auto add_row = [&](int row, double times) {
    for (int k = lp.start[row]; k < lp.start[row + 1]; ++k) {
      if (column_place_[lp.index[k]] >= 0) sum.add(column_place_[lp.index[k]], times * lp.value[k]);
    }
  };
  for (int i = 0; i < lp.rows(); ++i) {
    if (row_place_[i] < 0) continue;
    sum.clear();
    add_row(i, 1);
    const auto first = step;
    for (; step != by_target.end() && step->into == i; ++step) {
      add_row(step->row, step->in_row);
      sum.constant += step->in_row * lp.row_lower[step->row];
    }
    if (step != first) sum.merge();
    for (size_t k = 0; k < sum.index.size(); ++k) result.add_entry(sum.index[k], sum.value[k]);
    row_place_[i] = result.end_row(lp.row_lower[i] + sum.constant, lp.row_upper[i] + sum.constant);
  }
  return result;
}

const LinearSolution& ChainSolver::solve() {
  const LinearProgram& lp = *program_;
  LinearSum sum;
  for (int i = count_of(row_place_); i < lp.rows(); ++i) {
    sum.clear();
    for (int k = lp.start[i]; k < lp.start[i + 1]; ++k)
      sum.add(column_place_[lp.index[k]], lp.value[k]);
    solver_.add_row(sum.index, sum.value, lp.row_lower[i], lp.row_upper[i]);
    row_place_.push_back(i - count_of(substitutions_));
  }
  const LinearSolution& found = solver_.solve();
  work_ += found.work + 1e-7 * lp.columns();
  solution_ = {.status = found.status, .value = found.value, .bound = found.bound};
  solution_.resolution = found.resolution;
  if (found.status != Status::Optimal) return solution_;
  expand(found);
  if (substitutions_.empty()) return solution_;
  double reduced_size = 0;
  for (size_t j = 0; j < found.x.size(); ++j)
    reduced_size += std::abs(reduced_cost_[j] * found.x[j]);
  for (const Substitution& step : substitutions_)
    reduced_size += std::abs(step.in_cost * lp.row_lower[step.row]);
  if (reduced_size > kLargestCancellation * objective_size(lp, solution_.x)) {
    load(lp, 0);
    return solve();
  }
  solution_.value = objective_value(lp, solution_.x);
  solution_.bound = std::min(solution_.bound, solution_.value);
  return solution_;
}

void ChainSolver::expand(const LinearSolution& found) {
  const LinearProgram& lp = *program_;
  std::vector<double>& x = solution_.x;
  for (const int place : column_place_) x.push_back(place < 0 ? 0 : found.x[place]);
  for (auto step = substitutions_.rbegin(); step != substitutions_.rend(); ++step) {
    double rest = lp.row_lower[step->row];
    for (int k = lp.start[step->row]; k < lp.start[step->row + 1]; ++k)
      rest -= lp.value[k] * x[lp.index[k]];
    const int j = step->column;
    x[j] = std::max(lp.lower[j], std::min(rest / step->coefficient + 0.0, lp.upper[j]));
  }
  if (found.row_duals.empty()) return;
  std::vector<double>& duals = solution_.row_duals;
  for (const int place : row_place_) duals.push_back(place < 0 ? 0 : found.row_duals[place]);
  for (const Substitution& step : substitutions_)
    duals[step.row] = step.in_cost + step.in_row * duals[step.into];
}

}  // namespace hedgerow::core
