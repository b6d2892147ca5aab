#include "solvers/stage/stage_solver.hpp"

#include <utility>

#include "solvers/stage/dense_stage.hpp"
#include "solvers/stage/general_stage.hpp"

namespace hedgerow::core {

StagePlan::StagePlan(const Stage& of_stage, StageProfile typical, Rung lowest)
    : stage(&of_stage),
      profile(std::move(typical)),
      units(natural_units(of_stage, profile)),
      dense(lowest != Rung::General && DenseStage::suits(of_stage)) {
  if (lowest == Rung::ClosedForm) closed_form = find_closed_form(of_stage, units);
}

Rung StagePlan::rung(const Outlook& outlook) const {
  if (closed_form && closed_form->suits(outlook)) return Rung::ClosedForm;
  return dense ? Rung::Dense : Rung::General;
}

struct StageSolver::Rungs {
  ClosedFormWorkspace closed_form;
  DenseStage dense;
};

StageSolver::StageSolver() : rungs_(std::make_unique<Rungs>()) {}
StageSolver::~StageSolver() = default;

StageSolver& StageSolver::of_this_thread() {
  thread_local StageSolver solver;
  return solver;
}

void StageSolver::solve(const StagePlan& plan, const StageProblem& problem, StageAnswer answer) {
  const Stage& stage = *plan.stage;
  const int sensitive = problem.want_sensitivities ? count_of(stage.states) : 0;
  answer.x.resize(count_of(stage.columns));
  derivatives_.value.resize(1);
  derivatives_.slope.resize(problem.want_slopes ? problem.incoming.rows() : 0);
  derivatives_.by_target.resize(sensitive * sensitive);
  derivatives_.by_incoming.resize(sensitive * problem.incoming.rows());
  unbounded_ = passed_on_ = 0;

  const Rung rung = plan.rung(problem.outlook);
  std::array<bool, kLanes> solved{};
  if (rung == Rung::ClosedForm) {
    solve_closed_form(stage, *plan.closed_form, problem, rungs_->closed_form, answer.x,
                      derivatives_, solved);
    if (std::find(solved.begin(), solved.end(), false) == solved.end()) return;
  }
  for (int lane = 0, started = 0; plan.dense && lane < problem.count; ++lane) {
    if (solved[lane] || !answer.feasible[lane]) continue;
    if (started++ == 0) rungs_->dense.prepare(stage, plan.profile, plan.units, problem);
    const Status status = rungs_->dense.solve(lane, answer.x, derivatives_);
    solved[lane] = status == Status::Optimal;
    // On a badly scaled stage the dense method can miss a way out, so infeasibility takes two
    // rungs.
    answer.feasible[lane] = status != Status::Infeasible || rung != Rung::ClosedForm;
  }

  std::optional<GeneralStage> general;
  for (int lane = 0; lane < problem.count; ++lane) {
    if (solved[lane] || !answer.feasible[lane]) continue;
    if (!general) general.emplace().prepare(stage, plan.profile, plan.units, problem);
    const Status status = general->solve(lane, answer.x, derivatives_);
    answer.feasible[lane] = status == Status::Optimal;
    unbounded_ += status == Status::Unbounded ? 1 : 0;
    passed_on_ += rung != Rung::General ? 1 : 0;
  }
}

}  // namespace hedgerow::core
