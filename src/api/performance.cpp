#include "api/performance.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/stage_program.hpp"
#include "feasibility/diagnosis/diagnosis.hpp"
#include "formats/export.hpp"
#include "model/cycle.hpp"
#include "model/naming.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

// The stage has a feasible decision, but the policy took another, as a user's function may.
void blame_decision(const Run& run, const DeadEnd& dead_end, Failure& failure) {
  const Program& program = run.policy->program();
  const Stage& stage = program.stages[dead_end.stage];
  std::vector<double> x(stage.columns.size(), kNaN);
  trace(*run.policy, PathSlice(*run.paths, dead_end.path, 1), [&](const Step& step) {
    if (step.now.absolute_stage != dead_end.absolute_stage) return;
    for (int j = 0; j < std::min(count_of(x), step.decisions.x.rows()); ++j) {
      x[j] = step.decisions.x[j][0];
    }
  });
  failure.constraints = broken_constraints(stage, dead_end.values, dead_end.incoming, x);
  if (!failure.constraints.empty()) {
    failure.message = fmt::format("at stage {} the policy's decision breaks the limits of {}",
                                  failure.stage, joined(failure.constraints, 10));
  }
}

}  // namespace

Failure explain(const Program& program, const DeadEnd& dead_end) {
  const Diagnosis diagnosis =
      diagnose_stage(program, dead_end.stage, dead_end.values, dead_end.incoming);
  Failure failure{std::to_string(dead_end.path + 1), dead_end.absolute_stage + 1};
  failure.date = program.names().date(dead_end.absolute_stage);
  if (diagnosis.status == Status::Failed) {
    failure.message = fmt::format(
        "stage {} has a feasible decision, but the policy did not find one", failure.stage);
  } else {
    failure.constraints = diagnosis.culprits;
    failure.message = diagnosis.message;
    if (dead_end.absolute_stage != dead_end.stage)
      failure.message =
          fmt::format("it repeats stage {}, and {}", dead_end.stage + 1, failure.message);
    failure.mps = mps_text(diagnosis.problem, diagnosis.column_names, diagnosis.row_names);
  }
  return failure;
}

Performance performance_of(const Run& run, const Simulation& simulation, double confidence) {
  const Program& program = run.policy->program();
  const Estimate& estimate = simulation.estimate;
  Performance out;
  out.confidence = confidence;
  out.paths = simulation.paths;
  out.infeasible_paths = simulation.infeasible_paths;
  const Interval share = share_interval(out.infeasible_paths, out.paths, confidence);
  out.infeasible_share = {share.lower, share.upper};
  for (const double cost : simulation.sample) out.sample.push_back(program.in_own_sense(cost));

  if (out.infeasible_paths == 0) {
    out.mean = program.in_own_sense(estimate.mean);
    if (std::isfinite(estimate.mean_std_error)) out.mean_std_error = estimate.mean_std_error;
    if (program.risk.is_nested() && std::isnan(estimate.value)) {
      out.value_note =
          "a nested measure cannot be estimated from a sample of paths, only summed over all "
          "scenarios";
    } else {
      out.value = program.in_own_sense(estimate.value);
    }
    if (std::isfinite(estimate.std_error)) {
      out.std_error = estimate.std_error;
      if (std::isfinite(estimate.tail_allowance))
        out.guarantee = program.in_own_sense(estimate.upper(confidence));
    }
  } else if (out.infeasible_paths < out.paths) {
    out.feasible_mean = program.in_own_sense(estimate.mean);
  }
  if (program.cycle) out.simulated_stages = simulated_stages(program, *run.paths);
  if (program.cycle && out.guarantee && !run.paths->length())
    out.tail_allowance = estimate.tail_allowance;
  for (const DeadEnd& dead_end : simulation.dead_ends) {
    if (count_of(out.failures) == kFailuresExplained) break;
    Failure& failure = out.failures.emplace_back(explain(program, dead_end));
    if (!run.labels.empty()) failure.path = run.labels[dead_end.path];
    if (failure.mps.empty() && run.paths) blame_decision(run, dead_end, failure);
  }
  return out;
}

void warn_of_doubt(const Simulation& simulation, const std::string& prefix,
                   std::vector<std::string>& warnings) {
  const Estimate& estimate = simulation.estimate;
  if (std::isinf(estimate.tail_allowance)) {
    warnings.push_back(prefix +
                       "the costs of the last stages that were simulated grow as fast as they are "
                       "discounted. The total may be infinite, so there is no guarantee");
  }
  if (simulation.infeasible_paths > 0 || !(estimate.std_error > 0) ||
      !estimate.interval_is_doubtful()) {
    return;
  }
  warnings.push_back(fmt::format(
      "{}the interval is doubtful: in effect {:.0f} of the {} carry the estimate, and its skewness "
      "is {:.2g}. More paths would make the guarantee safer",
      prefix, estimate.effective_paths, counted(simulation.paths, "path"), estimate.skewness));
}

}  // namespace hedgerow::core
