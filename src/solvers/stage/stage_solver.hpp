// Solves stage problems by the first back end that the stage's structure allows. Whatever that
// proposes is checked in the user's units, and a path on which it fails goes on to the next.
#pragma once

#include <cstdint>
#include <memory>

#include "solvers/stage/scaling.hpp"
#include "solvers/stage/stage_problem.hpp"

namespace hedgerow::core {

// In the order in which they are tried. Dense is the active-set method.
enum class BackEnd { ClosedForm, Simplex, Dense, Highs };

struct ClosedForm;

// Of one of Stage::convex.
struct TermPlan {
  double typical = 0;    // argument
  double size = 1;       // of the term there
  bool in_rows = false;  // its value is in a row, and not in the cost alone
};

// What is worked out once for a stage, and shared by all threads. It holds copies of the stage's
// numbers, so a stage or a profile that changes needs a new plan.
struct StagePlan {
  // `lowest` rules out the back ends before it, to test one against the next.
  StagePlan(const Stage& of_stage, StageProfile typical, BackEnd lowest = BackEnd::ClosedForm);

  bool allows(BackEnd back_end, const CostToGo& cost_to_go) const;
  // The first that is allowed.
  BackEnd back_end(const CostToGo& cost_to_go) const;

  const Stage* stage;
  StageProfile profile;
  Units units;
  std::shared_ptr<const ClosedForm> closed_form;  // if it has one
  bool simplex = false, dense = false;            // whether those back ends suit it
  std::shared_ptr<Memo> memo;
  std::vector<TermPlan> terms;
};

// The workspace of one thread. Results never depend on what it has solved before.
class StageSolver {
 public:
  StageSolver();
  ~StageSolver();

  // Clears `feasible` where the problem has no optimum. Every other decision has passed the check
  // of decision_check.hpp.
  void solve(const StagePlan& plan, const StageProblem& problem, StageAnswer answer);

  const StageDerivatives& derivatives() const { return derivatives_; }
  // Of the last call: the paths that were unbounded, and that another back end passed on to HiGHS.
  const std::array<bool, kLanes>& unbounded_lanes() const { return unbounded_lanes_; }
  int unbounded() const { return unbounded_; }
  int passed_on() const { return passed_on_; }
  // A running total of nominal nanoseconds. They come from counts and never from the clock, so what
  // a call adds is the same on every thread and machine.
  std::int64_t work() const { return work_; }

  static StageSolver& of_this_thread();

 private:
  struct BackEnds;
  std::unique_ptr<BackEnds> back_ends_;
  StageDerivatives derivatives_;
  std::array<bool, kLanes> unbounded_lanes_{};
  int unbounded_ = 0, passed_on_ = 0;
  std::int64_t work_ = 0;
};

// The core-seconds of one solve, as far as the stage's size tells before any is made.
double nominal_solve_seconds(const Stage& stage);

}  // namespace hedgerow::core
