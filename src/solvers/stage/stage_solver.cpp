#include "solvers/stage/stage_solver.hpp"

#include <algorithm>
#include <cmath>

#include "model/process.hpp"
#include "solvers/stage/closed_form.hpp"
#include "solvers/stage/decision_check.hpp"
#include "solvers/stage/dense_stage.hpp"
#include "solvers/stage/dual_plane.hpp"
#include "solvers/stage/highs_stage.hpp"
#include "solvers/stage/simplex/simplex_stage.hpp"
#include "solvers/stage/stage_terms.hpp"

namespace hedgerow::core {
namespace {

void size_derivatives(const Stage& stage, const StageProblem& problem, StageDerivatives& out,
                      Lanes& mean_cut) {
  const int sensitive = problem.want_sensitivities ? count_of(stage.states) : 0;
  const Cuts* cuts =
      problem.cost_to_go.kind == CostToGo::Kind::Cuts ? problem.cost_to_go.cuts : nullptr;
  out.value.resize(1);
  out.slope.resize(problem.want_slopes ? problem.incoming.rows() : 0);
  out.by_target.resize(sensitive * sensitive);
  out.by_incoming.resize(sensitive * problem.incoming.rows());
  out.row_duals.resize(problem.want_slopes ? count_of(stage.rows) : 0);
  out.by_value.resize(problem.want_duals ? problem.values.rows() : 0);
  out.by_memory.resize(problem.want_duals && cuts != nullptr ? cuts->memory() : 0);
  mean_cut.resize(problem.want_slopes && cuts != nullptr ? cuts->coefficients() : 0);
  if (!problem.want_duals || has_dual_plane(stage, problem)) return;
  for (Lanes* rows : {&out.by_value, &out.by_memory}) {
    for (int row = 0; row < rows->rows(); ++row) rows->fill(row, 0);
  }
}

// Proposals that passed the check but whose plane is loose, in case no later back end does better.
class Reserve {
 public:
  void clear() { lanes_.reset(); }
  const LaneSet& lanes() const { return lanes_; }

  void keep(const LaneSet& lanes, const Proposal& from) {
    copy(lanes, from.x, x_);
    copy(lanes, from.derivatives.row_duals, row_duals_);
    copy(lanes, from.mean_cut, mean_cut_);
    lanes_ |= lanes;
  }
  void restore(const LaneSet& lanes, Proposal& to) const {
    copy(lanes, x_, to.x);
    copy(lanes, row_duals_, to.derivatives.row_duals);
    copy(lanes, mean_cut_, to.mean_cut);
  }

 private:
  static void copy(const LaneSet& lanes, const Lanes& from, Lanes& to) {
    to.resize(from.rows());
    for_each_lane(lanes, [&](int lane) {
      for (int row = 0; row < from.rows(); ++row) to[row][lane] = from[row][lane];
    });
  }

  LaneSet lanes_;
  Lanes x_, row_duals_, mean_cut_;
};

// The optimal paths that meet their rows. Rounding breaks a row whose terms should all be zero, so
// a path that fails is tried again with its tiny values at zero.
LaneSet check_and_repair(const StagePlan& plan, const StageProblem& problem, Proposal& proposal) {
  constexpr double kTiny = 1e-9;  // of a column's unit: no back end resolves less
  const Stage& stage = *plan.stage;
  const DecidedPaths paths{problem.count, problem.values, problem.incoming, proposal.x};
  if (!stage.convex.empty())
    proposal.optimal = settle_terms(plan, problem, proposal.optimal, proposal.x);
  LaneSet good = meeting_rows(stage, paths, proposal.optimal);
  for_each_lane(proposal.optimal & ~good, [&](int lane) {
    for (int j = 0; j < count_of(stage.columns); ++j) {
      double& x = proposal.x[j][lane];
      const bool may_be_zero = value_at(stage.columns[j].lower, problem.values, lane) <= 0 &&
                               value_at(stage.columns[j].upper, problem.values, lane) >= 0;
      if (may_be_zero && std::abs(x) <= kTiny * plan.units.column[j]) x = 0;
    }
    good[lane] = settle_terms(plan, problem, LaneSet().set(lane), proposal.x).any() &&
                 broken_rows(stage, paths, lane).empty();
  });
  return good;
}

// Nominal nanoseconds of the decision check and the dual planes.
std::int64_t work_of_checks(const Stage& stage, int count, bool with_planes) {
  std::int64_t entries = 0;
  for (const Row& row : stage.rows) entries += 2 + row.terms.size() + row.state_terms.size();
  if (with_planes) entries = 3 * entries + 8 * std::ssize(stage.columns);
  entries += (with_planes ? 180 : 40) * std::ssize(stage.convex);
  return 100 + entries * dense::padded(count) / 6;
}

}  // namespace

struct StageSolver::BackEnds {
  ClosedFormStage closed_form;
  SimplexStage simplex;
  DenseStage dense;
  HighsStage highs;
  const std::array<StageBackEnd*, 4> in_order = {&closed_form, &simplex, &dense, &highs};

  Lanes mean_cut;
  std::vector<double> plane_workspace;
  Reserve reserve;
};

StageSolver::StageSolver() : back_ends_(std::make_unique<BackEnds>()) {}
StageSolver::~StageSolver() = default;

StageSolver& StageSolver::of_this_thread() {
  thread_local StageSolver solver;
  return solver;
}

void StageSolver::solve(const StagePlan& plan, const StageProblem& problem, StageAnswer answer) {
  const Stage& stage = *plan.stage;
  const bool with_planes = has_dual_plane(stage, problem);
  Reserve& reserve = back_ends_->reserve;
  answer.x.resize(count_of(stage.columns));
  size_derivatives(stage, problem, derivatives_, back_ends_->mean_cut);
  reserve.clear();
  passed_on_ = 0;

  const LaneSet asked = lanes_of(answer.feasible, problem.count);
  LaneSet open = asked, solved, seemed_infeasible;
  Proposal proposal{answer.x, derivatives_, back_ends_->mean_cut};
  for (StageBackEnd* back_end : back_ends_->in_order) {
    if (open.none()) break;
    if (!plan.allows(back_end->name(), problem.cost_to_go)) continue;
    const bool is_last = back_end == back_ends_->in_order.back();
    if (is_last && plan.back_end(problem.cost_to_go) != BackEnd::Highs)
      passed_on_ = static_cast<int>(open.count());
    proposal.optimal = proposal.infeasible = proposal.unbounded = {};
    back_end->solve(plan, problem, open, proposal);

    LaneSet good = check_and_repair(plan, problem, proposal);
    if (with_planes) {
      const LaneSet loose =
          good & write_dual_planes(plan, problem, proposal, back_ends_->plane_workspace);
      if (loose.any() && !is_last) {
        reserve.keep(loose, proposal);
        good &= ~loose;
      }
    }
    proposal.work += work_of_checks(stage, problem.count, with_planes);
    solved |= good;
    // On a badly scaled stage, or among nearly parallel cuts, a method can miss a way out. So
    // infeasibility takes two of them.
    open &= ~good & ~(proposal.infeasible & seemed_infeasible);
    seemed_infeasible |= proposal.infeasible;
  }
  if (const LaneSet fallen_back = reserve.lanes() & ~solved; fallen_back.any()) {
    reserve.restore(fallen_back, proposal);
    write_dual_planes(plan, problem, proposal, back_ends_->plane_workspace);
    solved |= fallen_back;
  }

  work_ += proposal.work;
  unbounded_ = 0;
  unbounded_lanes_.fill(false);
  for_each_lane(asked & ~solved, [&](int lane) {
    answer.feasible[lane] = false;
    unbounded_lanes_[lane] = proposal.unbounded[lane];
    unbounded_ += proposal.unbounded[lane] ? 1 : 0;
  });
}

}  // namespace hedgerow::core
