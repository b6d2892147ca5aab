// Which back ends suit a stage, and what a solve is expected to cost.
#include <algorithm>
#include <utility>

#include "solvers/stage/closed_form.hpp"
#include "solvers/stage/dense_stage.hpp"
#include "solvers/stage/memo.hpp"
#include "solvers/stage/simplex/simplex_stage.hpp"
#include "solvers/stage/stage_solver.hpp"
#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {

StagePlan::StagePlan(const Stage& of_stage, StageProfile typical, BackEnd lowest)
    : stage(&of_stage),
      profile(std::move(typical)),
      units(natural_units(of_stage, profile)),
      simplex(lowest <= BackEnd::Simplex && SimplexStage::suits(of_stage)),
      dense(lowest <= BackEnd::Dense && DenseStage::suits(of_stage)),
      memo(std::make_shared<Memo>()),
      terms(plan_terms(of_stage, profile, units)) {
  if (lowest != BackEnd::ClosedForm) return;
  if (auto form = find_closed_form(of_stage, units))
    closed_form = std::make_shared<const ClosedForm>(std::move(*form));
}

bool StagePlan::allows(BackEnd back_end, const CostToGo& cost_to_go) const {
  switch (back_end) {
    case BackEnd::ClosedForm:
      return closed_form && closed_form->suits(cost_to_go);
    case BackEnd::Simplex:
      return simplex && !cost_to_go.is_quadratic();
    case BackEnd::Dense:
      return dense && (cost_to_go.is_quadratic() || !terms.empty());
    case BackEnd::Highs:
      break;
  }
  return true;
}

BackEnd StagePlan::back_end(const CostToGo& cost_to_go) const {
  for (const BackEnd candidate : {BackEnd::ClosedForm, BackEnd::Simplex, BackEnd::Dense}) {
    if (allows(candidate, cost_to_go)) return candidate;
  }
  return BackEnd::Highs;
}

// The formulas are fits to timings of the benchmark models, in microseconds.
double nominal_solve_seconds(const Stage& stage) {
  constexpr double kMicro = 1e-6;
  const double columns = count_of(stage.columns);
  const double rows = count_of(stage.rows) + count_of(stage.states);
  const Units ones{std::vector<double>(stage.columns.size(), 1),
                   std::vector<double>(stage.rows.size(), 1)};
  if (const auto form = find_closed_form(stage, ones); form && form->state_parameter != -2) {
    return (0.02 + 0.005 * (columns + rows)) * kMicro;
  }
  const auto integers = static_cast<double>(std::ranges::count_if(stage.columns, &Column::integer));
  if (!stage.convex.empty() && DenseStage::suits(stage)) {
    const double members = std::min(rows, columns) + columns - count_of(stage.convex);
    return (3 + 0.02 * members * members) * (1 + integers / 2) * kMicro;
  }
  if (SimplexStage::suits(stage) && integers <= SimplexStage::kMostIntegers) {
    const double active = std::min(rows - count_of(stage.states) / 2.0, columns);
    const double pivot = 0.25 + 0.003 * columns + 0.0001 * active * active;
    return (1 + 0.005 * rows + 0.8 * active * pivot) * (1 + integers / 2) * kMicro;
  }
  double entries = columns + rows;
  for (const Row& row : stage.rows) entries += count_of(row.terms);
  return (150 + (stage.convex.empty() ? 0.15 : 5) * entries) * (integers > 0 ? 100 : 1) * kMicro;
}

}  // namespace hedgerow::core
