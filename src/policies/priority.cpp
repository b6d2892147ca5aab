#include "policies/priority.hpp"

#include <algorithm>
#include <cmath>

#include "model/process.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {
namespace {

// 1 for "use <= upper", -1 for "-use >= lower", 0 for a row that is no resource.
double direction(const Row& row) {
  const double sign = row.lower.is(-kInfinity) ? 1 : row.upper.is(kInfinity) ? -1 : 0;
  const bool uses = std::all_of(row.terms.begin(), row.terms.end(), [&](const Term& term) {
    return term.coefficient.is_constant() && sign * term.coefficient.constant > 0;
  });
  return uses ? sign : 0;
}

}  // namespace

bool is_packing(const Stage& stage) {
  return stage.convex.empty() &&
         std::all_of(stage.columns.begin(), stage.columns.end(),
                     [](const Column& column) {
                       return column.auxiliary || (!column.integer && !column.lower.is(-kInfinity));
                     }) &&
         std::all_of(stage.rows.begin(), stage.rows.end(), [&](const Row& row) {
           return direction(row) != 0 || stage.is_bookkeeping(row);
         });
}

bool serve_in_order(const Stage& stage, std::span<const int> order, const Observation& now,
                    Lanes& targets, Lanes& x) {
  const int count = now.count;
  const int rows = count_of(stage.rows);
  thread_local Lanes left;  // of each resource, and two rows to work in
  left.resize(rows + 2);
  double* amount = left[rows];
  double* scratch = left[rows + 1];
  x.resize(count_of(stage.columns));
  for (int j = 0; j < x.rows(); ++j) load(stage.columns[j].lower, now.values, x, j);

  bool decided = order.size() == stage.columns.size();
  std::vector<std::vector<Term>> uses(stage.columns.size());
  for (int i = 0; i < rows; ++i) {
    const Row& row = stage.rows[i];
    const double sign = direction(row);
    decided = decided && sign != 0;
    if (sign == 0) continue;
    load(sign > 0 ? row.upper : row.lower, now.values, left, i);
    for (const Term& term : row.state_terms) {
      load(term.coefficient, now.values, left, rows + 1);
      simd::multiply(scratch, now.incoming[term.index], scratch, count);
      simd::subtract(left[i], scratch, left[i], count);
    }
    for (const Term& term : row.terms) {
      simd::add_scaled(-term.coefficient.constant, x[term.index], left[i], count);
      uses[term.index].push_back({i, sign * term.coefficient.constant});
    }
    simd::affine(sign, left[i], 0, left[i], count);
    decided =
        decided && std::all_of(left[i], left[i] + count, [](double rest) { return rest >= 0; });
  }

  for (const int state : order) {
    const int j = stage.states[state];
    load(stage.columns[j].upper, now.values, left, rows);
    for (int lane = 0; lane < count; ++lane) decided = decided && amount[lane] >= x[j][lane];
    simd::min(amount, targets[state], amount, count);
    simd::subtract(amount, x[j], amount, count);
    for (const auto& [i, use] : uses[j]) {
      simd::affine(1 / use.constant, left[i], 0, scratch, count);
      simd::min(amount, scratch, amount, count);
    }
    left.fill(rows + 1, 0);
    simd::max(amount, scratch, amount, count);
    for (const auto& [i, use] : uses[j]) simd::add_scaled(-use.constant, amount, left[i], count);
    simd::add(x[j], amount, x[j], count);
    targets.copy(state, x[j]);
  }
  return decided;
}

}  // namespace hedgerow::core
